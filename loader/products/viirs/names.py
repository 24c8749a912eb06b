"""NASA's names for VIIRS Deep Blue files."""

import re
from datetime import timedelta

from ..names import ScanName, collection_rank, from_day_of_year

PLATFORMS = {"SNPP": "snpp", "NOAA20": "noaa20", "NOAA21": "noaa21"}
NO_VERSION = "000"  # in a name that we make for a renamed file
GRANULE_LENGTH = timedelta(minutes=6)
_NAME = re.compile(
    rf"AERDB_L2_VIIRS_(?P<satellite>{'|'.join(PLATFORMS)})(?P<nrt>_NRT)?"
    r"\.A(?P<day>\d{7})\.(?P<time>\d{4})\.(?P<version>\d{3})\.(?P<made>\d{13}|nrt)",
    re.IGNORECASE,
)


def parse_viirs_name(file_name: str) -> ScanName | None:
    """Read a VIIRS name, wherever it stands in `file_name`."""
    match = _NAME.search(file_name)
    try:
        return _swath_name(match) if match else None
    except ValueError:  # digits that make no time
        return None


def _swath_name(match: re.Match[str]) -> ScanName:
    satellite, version, made = match["satellite"].upper(), match["version"], match["made"].lower()
    start, short_name = (
        from_day_of_year(match["day"] + match["time"], "%H%M"),
        f"AERDB_L2_VIIRS_{satellite}",
    )
    acquisition, is_nrt = f"{short_name}.A{start:%Y%j.%H%M}", made == "nrt" or bool(match["nrt"])
    return ScanName(
        granule_id=f"{acquisition}.{version}.{'nrt' if is_nrt else made}",
        short_name=short_name,
        acquisition=acquisition,
        day=start.date(),
        collection=None if version == NO_VERSION else version,
        rank=(collection_rank(version), int(not is_nrt), 0 if is_nrt else int(made)),
        is_nrt=is_nrt,
        platform=PLATFORMS[satellite],
        start=start,
        end=start + GRANULE_LENGTH,
    )
