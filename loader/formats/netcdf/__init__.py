"""netCDF access, by the CF conventions. Knows no product."""

MAGIC = b"\x89HDF\r\n\x1a\n"  # netCDF-4 is HDF5
CLASSIC_MAGIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
