"""OGC API Maps and Tiles."""
