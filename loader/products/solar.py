"""Where the sun is, by the Astronomical Almanac's low-precision formulas (about 0.01 degree)."""

import numpy as np

from ..formats.arrays import Array

_J2000 = np.datetime64("2000-01-01T12:00")


def sun_at(times: Array) -> tuple[Array, Array]:
    """Give the sun's declination, and its hour angle at Greenwich, in radians."""
    days = (times - _J2000) / np.timedelta64(1, "D")
    anomaly = np.radians(357.528 + 0.9856003 * days)
    along_ecliptic = np.radians(
        280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly)
    )
    tilt = np.radians(23.439 - 4e-7 * days)
    declination = np.arcsin(np.sin(tilt) * np.sin(along_ecliptic))
    ascension = np.arctan2(np.cos(tilt) * np.sin(along_ecliptic), np.cos(along_ecliptic))
    return declination, np.radians(280.46061837 + 360.98564736629 * days) - ascension


def solar_zenith(times: Array, lat: Array, lon: Array) -> Array:
    """Give the solar zenith angle in degrees, without refraction.

    The arguments broadcast, and most of the trigonometry runs before they do.
    """
    declination, hour_angle = sun_at(times)
    lat, lon = np.radians(lat, dtype=np.float64), np.radians(lon, dtype=np.float64)
    local = np.cos(hour_angle) * np.cos(lon) - np.sin(hour_angle) * np.sin(lon)
    cosine = np.sin(lat) * np.sin(declination) + np.cos(lat) * np.cos(declination) * local
    zenith: Array = np.degrees(np.arccos(np.clip(cosine, -1, 1)))
    return zenith
