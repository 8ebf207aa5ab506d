"""The least that Django REST framework could do for a point, to be run by `ogcapi serve`."""
