"""The publishing commands. A host runs them as `manage.py ogcapi NAME`."""
