"""Imported stations: their files are read once, and their values served from the database."""
