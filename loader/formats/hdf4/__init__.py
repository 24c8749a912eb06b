"""HDF4 access, ODL metadata and time scales. Knows no product."""

MAGIC = b"\x0e\x03\x13\x01"
