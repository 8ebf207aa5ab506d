"""Folders, globs and lists of gridded files as one collection."""
