"""What to cite for MOD04. Each platform, resolution and collection has a DOI of its own."""

from ..product import Citation

CITATIONS = (
    *(
        Citation(
            f"Levy, R., Hsu, C., et al. (2015). MODIS Atmosphere L2 Aerosol Product, {prefix}_{suffix}, "
            f"collection {collection}. NASA MODIS Adaptive Processing System, Goddard Space Flight Center.",
            f"https://doi.org/10.5067/MODIS/{prefix}_{suffix}.{collection}",
            product,
            platform,
            collection,
        )
        for product, suffix in (("mod04_10km", "L2"), ("mod04_3km", "3K"))
        for platform, prefix in (("terra", "MOD04"), ("aqua", "MYD04"))
        for collection in ("006", "061")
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
