"""Calculations on arrays: weights, statistics and filters. It uses no Django and no HTTP."""
