"""HDF4 access and ODL metadata. Knows no product."""

MAGIC = b"\x0e\x03\x13\x01"
