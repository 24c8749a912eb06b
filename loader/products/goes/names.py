"""NOAA's names for GOES files."""

import re
from datetime import datetime, timedelta
from typing import NamedTuple

from ..names import ScanName, from_day_of_year


class Sector(NamedTuple):
    product: str
    title: str
    scene: str  # as the attribute scene_id has it
    name: str  # as `fetch` takes it
    shape: tuple[int, int]  # rows and columns of a whole scan


SECTORS = {
    "ABI-L2-AODC": Sector("goes_conus", "GOES, US sector", "CONUS", "conus", (1500, 2500)),
    "ABI-L2-AODF": Sector(
        "goes_full_disk", "GOES, full disk", "Full Disk", "full-disk", (5424, 5424)
    ),
}
_NAME = re.compile(
    r"(?P<system>[A-Z]{2})_(?P<short_name>ABI-L2-AOD[CF])-M\d_G(?P<satellite>1[6-9])"
    r"_s(?P<start>\d{14})_e(?P<end>\d{14})_c(?P<created>\d{14})",
    re.IGNORECASE,
)


def parse_goes_name(file_name: str) -> ScanName | None:
    """Read a GOES name, wherever it stands in `file_name`."""
    match = _NAME.search(file_name)
    try:
        return _scan_name(match) if match else None
    except ValueError:  # digits that make no time
        return None


def _time(stamp: str) -> datetime:
    return from_day_of_year(stamp[:13], "%H%M%S") + timedelta(seconds=int(stamp[13]) / 10)


def in_a_name(moment: datetime) -> str:
    return f"{moment:%Y%j%H%M%S}{moment.microsecond // 100_000}"


def _scan_name(match: re.Match[str]) -> ScanName:
    short_name, start = match["short_name"].upper(), _time(match["start"])
    is_operational = match["system"].upper() == "OR"  # and not from direct broadcast
    return ScanName(
        granule_id=re.sub(r"_[SEC](?=\d{14})", lambda part: part[0].lower(), match[0].upper()),
        short_name=short_name,
        # To the minute, since two processings of one scan may differ in the seconds.
        acquisition=f"{short_name}.G{match['satellite']}.{start:%Y%j%H%M}",
        day=start.date(),
        collection=None,
        rank=(0, int(is_operational), int(match["created"])),
        platform=f"goes{match['satellite']}",
        start=start,
        end=_time(match["end"]),
    )
