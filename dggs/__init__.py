"""OGC API Discrete Global Grid Systems."""
