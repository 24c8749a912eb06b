"""HDF4 access, ODL metadata and time scales. Knows no product."""
