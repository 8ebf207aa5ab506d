"""Measurements at places: tables, CF discrete-sampling files and Django models."""
