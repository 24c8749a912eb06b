"""Pictures, each drawn from one of the ready analyses."""

QUERIES = {
    "map": "seasonal_map",
    "series": "series_and_trend",
    "seasons": "quality_levels",
    "quality": "qac_by_solar_zenith",
    "angles": "arctic_view_zenith",
    "validation": "aeronet_pairs",
    "bias": "caliop_bias",
    "scan": "scan_map",
    "cycle": "daily_cycle",
}
