"""What to cite for VIIRS Deep Blue."""

from ..product import NRT_CITATION, Citation

CITATIONS = (
    NRT_CITATION,
    Citation(
        "Hsu, N. C., et al. (2019). VIIRS Deep Blue aerosol products over land: Extending the EOS long-term "
        "aerosol data records. Journal of Geophysical Research: Atmospheres 124.",
        "https://doi.org/10.1029/2018JD029688",
    ),
    Citation(
        "Also cite AERDB_L2 itself, by the DOI that LAADS DAAC gives for your satellite and version.",
        "https://ladsweb.modaps.eosdis.nasa.gov",
        is_nrt=False,
    ),
)
