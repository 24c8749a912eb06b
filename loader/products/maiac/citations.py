"""What to cite for MAIAC. Files of collection 6.1 carry the DOI of collection 6, so theirs is not used."""

from ..product import NRT_CITATION, Citation

CITATIONS = (
    NRT_CITATION,
    *(
        Citation(
            f"Lyapustin, A., and Wang, Y. ({year}). MODIS/Terra+Aqua Land Aerosol Optical Depth Daily L2G "
            f"Global 1km SIN Grid V{collection}. NASA EOSDIS Land Processes DAAC.",
            f"https://doi.org/10.5067/MODIS/MCD19A2.{collection}",
            collection=collection,
            is_nrt=False,
        )
        for collection, year in (("006", 2018), ("061", 2022))
    ),
    Citation(
        "Lyapustin, A., Wang, Y., Korkin, S., and Huang, D. (2018). MODIS Collection 6 MAIAC algorithm. "
        "Atmospheric Measurement Techniques 11, 5741-5765.",
        "https://doi.org/10.5194/amt-11-5741-2018",
    ),
)
