"""Functions for Dask workers, which have no database."""

import os
import time

from ogcapi import errors


def square_slowly(number):
    time.sleep(0.1)
    return number**2, os.getpid()


def refuse(number):
    raise errors.TooLarge(f"{number} is too large.")
