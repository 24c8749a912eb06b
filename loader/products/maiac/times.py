"""The time of a pixel that is not from its layer's pass.

Some layers hold two passes, an orbit apart, under one stamp. The stored solar zenith shows which
pixels are of the other pass, and when the sun stood there.
"""

import numpy as np

from ...formats.arrays import Array
from ..solar import solar_zenith, sun_at

_MIDDLE = 2.5  # minutes; a stamp opens a granule of five
_ORBIT, _LEEWAY = 98.9, 10  # minutes
_DEGREES_A_MINUTE = 0.25  # of the hour angle
_TOLERANCE = 0.3  # degrees of zenith, for the 5 km cell and for rounding


def contradicts(stamps: Array, zenith: Array, lat: Array, lon: Array) -> Array:
    """Say where the sun fits no time from 5 minutes before the stamp to 10 after."""
    expected = solar_zenith(stamps + np.timedelta64(int(60 * _MIDDLE), "s"), lat, lon)
    allowed = 7.5 * _DEGREES_A_MINUTE * np.cos(np.radians(lat)) + _TOLERANCE
    is_suspect: Array = np.abs(zenith - expected) > allowed
    return is_suspect


def corrected(stamps: Array, is_suspect: Array, zenith: Array, lat: Array, lon: Array) -> Array:
    """Give each pixel's time: its stamp, unless that is suspect and just one neighbouring pass fits."""
    if not len(suspects := np.flatnonzero(is_suspect)):
        return stamps
    times = stamps.copy()
    minutes = _minutes_off(*(each.take(suspects) for each in (stamps, zenith, lat, lon)))
    times[suspects] += np.rint(60 * minutes).astype("timedelta64[s]")
    return times


def _minutes_off(stamps: Array, zenith: Array, lat: Array, lon: Array) -> Array:
    # Pixels come in long runs of one stamp.
    firsts = np.flatnonzero(np.append(True, stamps[1:] != stamps[:-1]))
    declination, at_greenwich = sun_at(stamps[firsts])
    sine, cosine, hour_angle = np.repeat(
        [np.sin(declination), np.cos(declination), np.degrees(at_greenwich)],
        np.diff(firsts, append=len(stamps)),
        axis=1,
    )
    # The zenith's cosine is `level` plus `swing` times that of the hour angle, which is 0 at `noon`.
    level, swing = sine * np.sin(np.radians(lat)), cosine * np.cos(np.radians(lat))
    noon = (180 - (hour_angle + lon + 180) % 360) / _DEGREES_A_MINUTE
    zenith = np.radians(zenith, dtype=np.float64)
    from_noon = np.degrees(np.arccos(((np.cos(zenith) - level) / swing).clip(-1, 1)))

    def nearest(middle: float) -> tuple[Array, Array]:
        """Give when the sun was nearest to the zenith during a pass, and whether it was there."""
        minutes = noon + np.sign(middle - noon) * from_noon / _DEGREES_A_MINUTE
        minutes = minutes.clip(middle - _LEEWAY, middle + _LEEWAY)
        height = level + swing * np.cos(np.radians((minutes - noon) * _DEGREES_A_MINUTE))
        return minutes, np.abs(np.arccos(height.clip(-1, 1)) - zenith) <= np.radians(_TOLERANCE)

    (earlier, is_earlier), (later, is_later) = nearest(_MIDDLE - _ORBIT), nearest(_MIDDLE + _ORBIT)
    return np.where(is_earlier == is_later, 0, np.where(is_earlier, earlier, later))
