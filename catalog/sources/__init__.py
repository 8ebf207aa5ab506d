"""Readers of gridded files, with a folder for each format. They use no database."""
