"""What to cite for GOES."""

from ..product import Citation

CITATIONS = (
    Citation(
        "NOAA Geostationary Operational Environmental Satellites (GOES) 16, 17, 18 & 19, ABI Level 2 "
        "Aerosol Optical Depth. Give the date on which you accessed it.",
        "https://registry.opendata.aws/noaa-goes",
    ),
)
