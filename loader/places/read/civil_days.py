"""From the date on a calendar to the day by the sun, under which pixels are grouped."""

from typing import NamedTuple

import numpy as np

from ...errors import BadInput, argument
from ...formats.arrays import Array

# West, south, east and north of the lands that keep the date of the dateline's other side.
_ACROSS_THE_DATELINE = (
    (-180, -52, -170.95, -2),  # Samoa, Tonga, Tokelau, Wallis, and the east of Fiji and New Zealand
    (-161, -12, -150, 5),  # Kiribati's Line Islands
    (-180, 64, -169, 72),  # Chukotka
    (172, 51, 180, 54),  # the last Aleutians
)
_MOST_HOURS_OFF = 4  # between the sun and any civil clock
_MIDNIGHT_HOURS = 3


class Positions(NamedTuple):
    """Of each row. One without a place has NaN."""

    lats: Array
    lons: Array
    lines: Array


def _lead(offsets: Array, lons: Array) -> tuple[Array, Array]:
    """Give by how many whole days a clock is ahead of the sun, and by how many hours it then differs."""
    ahead = offsets - lons / 15
    days = np.round(ahead / 24)
    return days, np.abs(ahead - 24 * days)


def check_are_local(offsets: Array, positions: Positions, named: str) -> None:
    """Refuse a local time whose offset, in hours, no clock has at its place. Polar stations keep any time."""
    is_wrong = (_lead(offsets, positions.lons)[1] > _MOST_HOURS_OFF) & (abs(positions.lats) < 66)
    for row in np.flatnonzero(is_wrong)[:1]:
        raise BadInput(
            f"line {positions.lines[row]}: {named} is a local time, but no clock at its place is "
            f"{offsets[row]:+g} hours from UTC; correct that, or give the right {argument('timezone')}"
        )


def local_days(
    written: Array, offsets: Array, positions: Positions, are_timed: bool, named: str
) -> Array:
    """Give the local day of each date or time. `offsets` are its clock's, in hours, or NaN."""
    lats, lons, lines = positions
    days_ahead, hours_off = _lead(offsets, lons)
    # UTC is written all over the world, and is the civil time only near Greenwich.
    is_civil = hours_off <= np.where(offsets == 0, 1.5, _MOST_HOURS_OFF)
    is_instant = are_timed & ~np.isnan(hours_off) & ~is_civil
    is_across = np.zeros(len(lats), bool)
    for west, south, east, north in _ACROSS_THE_DATELINE:
        is_across |= (west <= lons) & (lons <= east) & (south <= lats) & (lats <= north)
    for line in lines[is_across & ~is_civil & ~is_instant & ~np.isnat(written)][:1]:
        raise BadInput(
            f"line {line} is so near the dateline that its date may be a day from the sun's; "
            f"give its zone, as in {argument('timezone', 'Pacific/Apia')}"
        )
    shift = np.where(is_civil & (is_across | are_timed), days_ahead, 0).astype("m8[D]")
    days: Array = written.astype("M8[D]") - shift
    if is_instant.any():
        ahead = (lons / 15 - offsets)[is_instant] * 3600e6
        days[is_instant] = _solar_days(written[is_instant] + ahead.astype("m8[us]"), named)
    return days


def _solar_days(solar: Array, named: str) -> Array:
    days: Array = solar.astype("M8[D]")
    hours = (solar - days) / np.timedelta64(1, "h")
    if (np.minimum(hours, 24 - hours) < _MIDNIGHT_HOURS).mean() > 0.9:
        raise BadInput(
            f"the times in {named} are near local midnight, so their local day is unclear; "
            f"name a column of local dates with {argument('time')}"
        )
    return days
