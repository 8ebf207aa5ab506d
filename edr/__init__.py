"""OGC API Environmental Data Retrieval."""
