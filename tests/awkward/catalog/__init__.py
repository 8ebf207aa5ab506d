"""The host's own app, with the label `catalog`."""
