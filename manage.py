#!/usr/bin/env python
from ogcapi.site.cli import main

if __name__ == "__main__":
    main()
