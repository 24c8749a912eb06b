"""AERONET Version 3 direct-sun AOD: sun photometer observations from the ground.

Proven on real site downloads (all points and daily) and web-service output. Archived, HTML-wrapped
and re-saved files have met synthetic copies only.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from itertools import groupby, islice

import numpy as np
import pyarrow as pa

from ...errors import NothingToLoad
from ...formats.arrays import Array
from ...identity import Identity
from .. import columns as build
from ..columns import field
from ..source import Source
from .spectral import aod_at_550
from .text import DATE, TIME, Header, Row, plain_name, read_rows
from .values import BadCell, parse_day, parse_numbers, parse_seconds

CHANNELS = (
    *(340, 380, 400, 412, 440, 443, 490, 500, 510, 531, 532, 551),
    *(555, 560, 620, 667, 675, 681, 709, 779, 865, 870, 1020, 1640),
)
# Column, then its name in the file and the limits of what it can be.
_NUMBERS = {
    "lat": ("Site_Latitude(Degrees)", (-90, 90)),
    "lon": ("Site_Longitude(Degrees)", (-180, 180)),
    "elevation_m": ("Site_Elevation(m)", (-500, 9000)),
    "solar_zenith": ("Solar_Zenith_Angle(Degrees)", (0, 180)),
    "angstrom_440_870": ("440-870_Angstrom_Exponent", (-100, 100)),
    "water_vapour_cm": ("Precipitable_Water(cm)", (-50, 100)),
    **{f"aod_{nm}": (f"AOD_{nm}nm", (-50, 50)) for nm in CHANNELS},
}
_LEVELS = {"lev10": 1.0, "lev15": 1.5, "lev20": 2.0}
_CHUNK_ROWS = 10_000
_KEY = ("site", "averaging", "observed_at")

SCHEMA = pa.schema(
    [
        *(field(name, pa.string()) for name in ("granule_id", "source_checksum")),
        *(field(name, pa.string(), nullable=False) for name in ("site", "averaging")),
        field("date", pa.date32(), nullable=False),
        field("observed_at", build.TIMESTAMP, "DELTA_BINARY_PACKED", nullable=False),
        field("level", pa.float64(), nullable=False),
        field("processed_on", pa.date32()),
        field("aod_550", pa.float64(), "PLAIN"),
        field("aod_550_method_code", pa.int8(), nullable=False),
        *(field(name, pa.float64()) for name in _NUMBERS),
    ]
)


def identify(source: Source) -> Identity | None:
    if source.is_hdf4 or source.is_netcdf:
        return None
    is_aeronet = False
    for row in read_rows(source.path):
        is_aeronet = True
        if row:
            # No name says what a download covers, so each content is an acquisition of its own.
            return Identity(
                table="aeronet",
                product="aeronet",
                granule_id=source.path.name.encode(errors="replace").decode(),
                acquisition=source.checksum,
                date=str(_Chunk([row]).times().astype("datetime64[D]")[0]),
                is_merged=True,
            )
    if is_aeronet:
        raise NothingToLoad("an AERONET reply with no observations")
    return None


class _Chunk:
    """Rows under one header."""

    def __init__(self, rows: list[Row]) -> None:
        self._header: Header = rows[0][0]
        self._rows = rows

    def _cells(self, *names: str) -> list[str] | None:
        for name in names:
            if plain_name(name) in self._header.names:
                index = self._header.names.index(plain_name(name))
                return [row[2][index] for row in self._rows]
        return None

    def _required(self, *names: str) -> list[str]:
        cells = self._cells(*names)
        if cells is None:
            raise self._error(0, f"the column {names[0]} is missing; download the file again")
        return cells

    def _error(self, index: int, cause: object) -> Exception:
        return self._header.error(self._rows[index][1], str(cause))

    def times(self) -> Array:
        ordinals = self._cells("Day_of_Year") or [""] * len(self._rows)
        seconds: list[int] = []
        try:
            for day, clock, ordinal in zip(
                self._required(DATE), self._required(TIME), ordinals, strict=True
            ):
                days = (parse_day(day, ordinal) - date(1970, 1, 1)).days
                seconds.append(days * 86400 + parse_seconds(clock))
        except BadCell as error:
            raise self._error(len(seconds), error) from None
        return np.array(seconds, "datetime64[s]").astype("datetime64[us]")

    def numbers(self) -> dict[str, Array]:
        numbers = {}
        for column, (name, limits) in _NUMBERS.items():
            cells = self._required(name) if column in ("lat", "lon") else self._cells(name)
            if cells is None:
                numbers[column] = np.full(len(self._rows), np.nan)
                continue
            try:
                numbers[column] = parse_numbers(cells, name, limits, self._header.delimiter != ",")
            except BadCell as error:
                raise self._error(error.index, error) from None
        if (unplaced := np.isnan(numbers["lat"] + numbers["lon"])).any():
            raise self._error(int(unplaced.argmax()), "the site has no position; download it again")
        return numbers

    def sites(self) -> list[str]:
        sites = [
            cell.replace("\0", "").strip()
            for cell in self._required("AERONET_Site_Name", "AERONET_Site")
        ]
        for site in set(sites):
            if not site or "\N{REPLACEMENT CHARACTER}" in site:
                cause = f"the site name {site!r} is empty or in a legacy code page; save as UTF-8"
                raise self._error(sites.index(site), cause)
        return sites

    def levels(self) -> Array:
        stated = re.search(r"Level (1[.,]0|1[.,]5|2[.,]0)", self._header.preamble)
        default = f"lev{stated[1][::2]}" if stated else ""
        cells = self._cells("Data_Quality_Level") or [default] * len(self._rows)
        levels = np.array([_LEVELS.get(cell.strip().lower(), 0) for cell in cells])
        if not levels.all():
            index = int(levels.argmin())
            raise self._error(index, f"the level {cells[index]!r} is not lev10, lev15 or lev20")
        return levels

    def averaging(self) -> str:
        """Say whether the rows are daily means or all points.

        The web service does not state it, but only means have N[...] counts.
        """
        names, preamble = self._header.names, self._header.preamble
        if "Daily Averages" in preamble or any(name.startswith("naod") for name in names):
            return "daily"
        if "All Points" in preamble or "dayofyearfraction" in names:
            return "all_points"
        raise self._error(0, "nothing says whether these are daily means; download the file again")

    def processed_on(self) -> list[date | None]:
        cells = self._cells("Last_Date_Processed") or [""] * len(self._rows)
        days: dict[str, date] = {}
        for cell in set(cells):
            with suppress(BadCell):  # it only breaks ties
                days[cell] = parse_day(cell, "")
        return [days.get(cell) for cell in cells]


def flatten(source: Source, identity: Identity) -> Iterator[pa.Table]:
    for _, rows in groupby(filter(None, read_rows(source.path)), key=lambda row: row[0]):
        while some := list(islice(rows, _CHUNK_ROWS)):
            chunk, count = _Chunk(some), len(some)
            times, numbers = chunk.times(), chunk.numbers()
            channels = {nm: numbers[f"aod_{nm}"] for nm in CHANNELS}
            numbers["aod_550"], method = aod_at_550(channels, numbers["angstrom_440_870"])
            columns = {name: build.without_nan(values) for name, values in numbers.items()} | {
                "granule_id": pa.repeat(identity.granule_id, count),
                "site": pa.array(chunk.sites(), pa.string()),
                "averaging": pa.repeat(chunk.averaging(), count),
                "date": build.column(times.astype("datetime64[D]").view(np.int64), pa.date32()),
                "observed_at": build.times(times),
                "level": build.column(chunk.levels(), pa.float64()),
                "processed_on": pa.array(chunk.processed_on(), pa.date32()),
                "aod_550_method_code": build.column(method, pa.int8()),
            }
            yield build.to_table(SCHEMA, columns, count)


def merge(sources: Sequence[tuple[Identity, pa.Table]]) -> pa.Table:
    """Keep each observation once, by highest level, then latest processing, then latest load."""
    rows = pa.concat_tables([rows for _, rows in reversed(sources)])
    order = [(name, "ascending") for name in _KEY]
    rows = rows.sort_by([*order, ("level", "descending"), ("processed_on", "descending")])  # stable
    is_first = np.zeros(rows.num_rows, bool)
    is_first[:1] = True
    for name in _KEY:
        values = rows[name].to_numpy()
        is_first[1:] |= values[1:] != values[:-1]
    return rows.filter(build.column(is_first, pa.bool_()))
