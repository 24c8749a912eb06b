"""GOES ABI: aerosol optical depth from a geostationary orbit, every five or ten minutes."""

from datetime import date

from ..product import Break, Product, Variable
from .citations import CITATIONS
from .downloads import DOWNLOADS
from .names import SECTORS, parse_goes_name

PRODUCT = Product(
    table="goes",
    title="GOES ABI",
    reads="ABI-L2-AOD",
    # The sectors see the same air, so they are two products, which nothing averages together.
    labels={sector.product: sector.title for sector in SECTORS.values()},
    variables=(Variable("aod_550", 550),),
    overpass_gap_minutes=2,  # a scan has one time, and the next comes five minutes later
    has_subsets=True,
    widest_pixel_km=7,  # up to a view zenith of about 70 degrees
    has_grid=True,
    quality_word="dqf_code",
    # New satellites are tested from the second.
    viewpoints={-75: ("goes16", "goes19"), -89.5: (), -137: ("goes17", "goes18")},
    has_surface=False,
    platforms=("goes16", "goes17", "goes18", "goes19"),
    breaks=(Break(date(2023, 12, 20), "NOAA changed the algorithm"),),
    parse_name=parse_goes_name,
    downloads=DOWNLOADS,
    citations=CITATIONS,
)
