"""Values measured at stations: their files, their store in the database, and a host's models."""
