"""The orbits that several products share."""

from datetime import date

from .product import Drift

MODIS_DRIFTS = (
    Drift("terra", date(2021, 4, 1), "earlier in the morning"),
    Drift("aqua", date(2021, 7, 1), "later in the afternoon"),
)
