"""OGC API Common Part 1, and what the other apps share."""
