"""The made-up atmosphere that every instrument of the demo looks at: the eastern Atlantic."""

from datetime import date

import numpy as np

from ..formats.arrays import Array

# The west coast of Africa and Europe, very roughly, as (latitude, longitude).
_COAST = np.array(
    [
        *((20, -17), (26, -14.5), (30, -9.7), (33, -8.6), (35.8, -6), (37, -8.9), (43.2, -9.2)),
        *((43.5, -1.5), (46, -1.2), (48.4, -4.6), (51, 2), (53.7, 7), (57, 8.4), (59, 5.4)),
        *((62, 5.2), (66, 12.5), (69, 16), (71, 25), (71.3, 90)),
    ]
)


def degrees_inland(lat: Array, lon: Array) -> Array:
    """Give the degrees of longitude east of the coast, which are negative at sea."""
    inland: Array = lon - np.interp(lat, _COAST[:, 0], _COAST[:, 1])
    return inland


def _pattern(day: date, salt: int, lat: Array, lon: Array) -> Array:
    """Give a smooth field of about unit spread that changes from day to day."""
    random = np.random.default_rng([day.toordinal(), salt])
    field = np.zeros(np.broadcast(lat, lon).shape, np.float32)
    for along, across, phase in random.normal(0, (0.7, 0.5, 3), (4, 3)):
        field += 0.7 * np.sin((along * lat + across * lon + phase).astype(np.float32))
    return field


def true_aod(day: date, lat: Array, lon: Array) -> Array:
    """Give the AOD: Saharan dust that peaks in July, and Arctic haze that peaks in late March."""
    angle = 2 * np.pi * day.timetuple().tm_yday / 365
    dust = 0.2 * (1.25 + np.cos(angle - 3.4)) * np.exp(-np.square((lat - 26) / 12))
    haze = 0.045 * (1 + np.cos(angle - 1.45)) / (1 + np.exp((55 - lat) / 4))
    aod: Array = (0.07 + dust + haze) * np.exp(0.22 * _pattern(day, 0, lat, lon))
    return aod


def cloudiness(day: date, lat: Array, lon: Array) -> Array:
    """Give the cloud field: above 0 is cloud, and just below 0 its edge. The north is cloudier."""
    cover: Array = _pattern(day, 1, 2 * lat, 2 * lon) + (lat - 62) / 45
    return cover
