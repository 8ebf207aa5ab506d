"""Weather radar products in OPERA's ODIM_H5 format."""
