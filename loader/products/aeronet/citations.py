"""What to cite for AERONET."""

from ..product import Citation

CITATIONS = (
    Citation(
        "Holben, B. N., et al. (1998). AERONET: A federated instrument network and data archive for aerosol "
        "characterization. Remote Sensing of Environment 66, 1-16.",
        "https://doi.org/10.1016/S0034-4257(98)00031-5",
    ),
    Citation(
        "Giles, D. M., et al. (2019). Advancements in the Aerosol Robotic Network (AERONET) Version 3 "
        "database. Atmospheric Measurement Techniques 12, 169-209.",
        "https://doi.org/10.5194/amt-12-169-2019",
    ),
    Citation(
        "Acknowledge the principal investigator of each site, and read AERONET's terms on offering authorship.",
        "https://aeronet.gsfc.nasa.gov",
    ),
)
