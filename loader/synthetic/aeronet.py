"""AERONET Version 3 direct-sun text, with the columns that aodlake reads."""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

_CHANNELS = (1020, 870, 675, 500, 440, 380)


class Observation(NamedTuple):
    site: str
    lat: float
    lon: float
    time: datetime
    aod_550: float
    angstrom: float = 1.0


def aeronet_text(
    observations: Iterable[Observation], level: str = "2.0", daily: bool = False
) -> str:
    """Give the text of a site download. The channels follow a power law through `aod_550`."""
    observations = list(observations)
    names = [
        *("Date(dd:mm:yyyy)", "Time(hh:mm:ss)", "Day_of_Year"),
        *(f"AOD_{nm}nm" for nm in _CHANNELS),
        *("AOD_Empty", "AOD_Empty", "440-870_Angstrom_Exponent", "Data_Quality_Level"),
        *(
            "AERONET_Site_Name",
            "Site_Latitude(Degrees)",
            "Site_Longitude(Degrees)",
            "Site_Elevation(m)",
        ),
    ]
    lines = [
        "AERONET Version 3; ",
        observations[0].site,
        f"Version 3: AOD Level {level}",
        "Synthetic data, written by aodlake.",
        "Contact: none",
        f"{'Daily Averages' if daily else 'All Points'},UNITS can be found at,,,",
        ",".join(names),
    ]
    for o in observations:
        channels = ",".join(f"{o.aod_550 * (nm / 550) ** -o.angstrom:.6f}" for nm in _CHANNELS)
        lines.append(
            f"{o.time:%d:%m:%Y,%H:%M:%S},{o.time.timetuple().tm_yday},{channels},-999.,-999.,"
            f"{o.angstrom:.6f},lev{level.replace('.', '')},{o.site},{o.lat:.6f},{o.lon:.6f},100.000000"
        )
    return "\n".join(lines) + "\n"
