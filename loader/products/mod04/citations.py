"""What to cite for MOD04. Each platform, resolution, collection and processing has a DOI of its own."""

from ..product import Citation

CITATIONS = (
    *(
        Citation(
            f"Levy, R., Hsu, C., et al. (2015). MODIS Atmosphere L2 Aerosol Product, {prefix}_{suffix}, "
            f"collection {collection}{', near-real-time' * is_nrt}. NASA MODIS Adaptive Processing System, "
            "Goddard Space Flight Center.",
            f"https://doi.org/10.5067/MODIS/{prefix}_{suffix}{'.NRT' * is_nrt}.{collection}",
            product,
            platform,
            collection,
            is_nrt,
        )
        for product, suffix in (("mod04_10km", "L2"), ("mod04_3km", "3K"))
        for platform, prefix in (("terra", "MOD04"), ("aqua", "MYD04"))
        for collection, is_nrt in (("006", False), ("061", False), ("061", True))
    ),
    Citation(
        "Levy, R. C., et al. (2013). The Collection 6 MODIS aerosol products over land and ocean. "
        "Atmospheric Measurement Techniques 6, 2989-3034.",
        "https://doi.org/10.5194/amt-6-2989-2013",
    ),
    Citation(
        "Hsu, N. C., et al. (2013). Enhanced Deep Blue aerosol retrieval algorithm: The second generation. "
        "Journal of Geophysical Research: Atmospheres 118.",
        "https://doi.org/10.1002/jgrd.50712",
        product="mod04_10km",
    ),
)
