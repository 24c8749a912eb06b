"""Finding files at NASA, NOAA and AERONET."""
