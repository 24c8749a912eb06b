"""TAI93: seconds since 1993-01-01 UTC with leap seconds counted, as MODIS and CALIOP keep time."""

import numpy as np
from numpy.typing import NDArray

_EPOCH = np.datetime64("1993-01-01", "us")
# The midnight after each leap second since the epoch (IERS Bulletin C).
_LEAP_DAYS = np.array(
    [
        *("1993-07-01", "1994-07-01", "1996-01-01", "1997-07-01", "1999-01-01"),
        *("2006-01-01", "2009-01-01", "2012-07-01", "2015-07-01", "2017-01-01"),
    ],
    "datetime64[us]",
)
# A leap second is removed from its own start, so 23:59:60.5 stays on its day, as 23:59:59.5.
_LEAP_STARTS = (_LEAP_DAYS - _EPOCH) / np.timedelta64(1, "s") + np.arange(len(_LEAP_DAYS))
_LATEST = 4e9  # the year 2119


def to_utc(seconds: NDArray[np.floating]) -> NDArray[np.datetime64]:
    """Convert to microsecond UTC times. Fills (zero or less, NaN, absurdly large) become NaT."""
    valid = (seconds > 0) & (seconds < _LATEST)
    seconds = np.where(valid, seconds, 0).astype(np.float64)
    elapsed = seconds - np.searchsorted(_LEAP_STARTS, seconds, side="right")
    times = _EPOCH + np.rint(elapsed * 1e6).astype("timedelta64[us]")
    return np.where(valid, times, np.datetime64("NaT", "us"))


def from_utc(times: NDArray[np.datetime64]) -> NDArray[np.float64]:
    elapsed: NDArray[np.float64] = (times - _EPOCH) / np.timedelta64(1, "s")
    return elapsed + np.searchsorted(_LEAP_DAYS, times, side="right")
