from ogcapi.site.cli import main

main()
