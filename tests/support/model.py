"""What a warehouse should hold, as plain dictionaries, and the input files that go with it.

Every granule has a row at 15 N and one at 25 N, whose AOD is its version in hundredths, so the
rows alone show which version is held. It uses none of aodlake's planning.
"""

from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

import numpy as np
import pyarrow.parquet as pq

from aodlake.synthetic.aeronet import Observation, aeronet_text
from aodlake.synthetic.caliop import caliop_granule
from aodlake.synthetic.synaer import aerocloud, write_synaer
from support.builders import swath, tile

LATS, BOX = (15, 25), "-180,0,180,20"
WHOLE = "and everything else"
DAYS = [date(2010, 1, 20), date(2010, 1, 30), date(2010, 2, 9), date(2010, 2, 19), date(2010, 3, 1)]
GRANULES = [
    *(("mod04", n) for n in range(5)),
    *(("maiac", n) for n in range(2)),
    *(("synaer", n) for n in range(3)),
    *(("caliop", n) for n in range(2)),
]
TABLES = ("mod04", "maiac", "synaer", "caliop", "aeronet")


def day_of(granule, version):
    table, n = granule
    if table == "synaer":  # its day comes from its content, so a new version can move it
        return DAYS[1 + (version + n) // 2 % 2]
    return DAYS[2] if n >= 3 else DAYS[1]


def write_granule(folder, granule, version, lats=LATS):
    table, n = granule
    day, aod, lat = day_of(granule, version), version / 100, np.array(lats, float)
    start, made = datetime(day.year, day.month, day.day, n), f"2021001{version:06}"
    times = np.datetime64(start, "us") + np.arange(2) * np.timedelta64(1, "m")
    if table == "mod04":
        path = swath(start, aod, lat, n, production=made).write(folder)
    elif table == "maiac":
        whole = tile(day, f"h18v0{7 - n}", size=5, production=made)
        whole["Optical_Depth_055"][:] = -28672
        whole["Optical_Depth_055"][0, 2, 0] = 10 * version
        path = whole.write(folder)
    elif table == "synaer":
        path = write_synaer(
            folder, 60_000 + n, aerocloud(times, lat, lat * 0 + n, {"aod_550": aod})
        )
    else:
        values = (lat, lat * 0 + n, lat * 0 + aod)
        path = caliop_granule(
            start, times, *values, version=f"V{4 + version // 100}-{version % 100:02}"
        ).write(folder)
    return path


def write_download(folder, days, version):
    """Two sites. A later download was processed later."""
    rows = [
        Observation(f"S{lat}", lat, 0, datetime(day.year, day.month, day.day), version / 100, 0)
        for lat in LATS
        for day in days
    ]
    lines = aeronet_text(rows).splitlines()
    processed = f"{date(2020, 1, 1) + timedelta(days=version):%d:%m:%Y}"
    lines[6:] = [f"{lines[6]},Last_Date_Processed", *(f"{line},{processed}" for line in lines[7:])]
    path = folder / f"download_{version}.lev20"
    path.write_text("\n".join(lines))
    return path


def rows_in(root):
    """As any engine that globs the tree sees them: ((table, which, latitude), version)."""
    found = []
    for table in TABLES:
        value = "aod_532" if table == "caliop" else "aod_550"
        for path in (root / table).glob("year=*/month=*/*.parquet"):
            with pq.ParquetFile(path) as file:
                rows = file.read(["date", "lat", "lon", value], use_threads=False).to_pylist()
            for row in rows:
                lat = round(row["lat"])
                which = {"aeronet": row["date"], "maiac": lat // 20}.get(table, round(row["lon"]))
                found.append(((table, which, lat), round(100 * row[value])))
    return found


@dataclass
class Model:
    newest: dict = field(default_factory=dict)  # the best version delivered of each granule
    downloads: dict = field(default_factory=dict)  # the days of each AERONET version
    unloaded: list = field(default_factory=list)  # downloads that no load has seen
    held: dict = field(default_factory=dict)  # the version of each granule
    observations: dict = field(default_factory=dict)  # the version of each (day, latitude)
    removed: set = field(default_factory=set)
    cropped: set = field(default_factory=set)  # tables
    kept: dict = field(default_factory=dict)  # the latitudes of each granule that was cut to places
    removed_days: set = field(default_factory=set)  # AERONET's, each with a latitude
    removed_downloads: set = field(default_factory=set)
    listed: set | None = None  # the tiles that the archive offered to the last sync

    def lats(self, table):
        return LATS[:1] if table in self.cropped else LATS

    def rows(self):
        rows = {("aeronet", *place): version for place, version in self.observations.items()}
        for (table, n), version in self.held.items():
            lats = [lat for lat in self.lats(table) if table != "maiac" or lat == LATS[n]]
            rows |= {
                (table, n, lat): version for lat in lats if lat in self.kept.get((table, n), LATS)
            }
        return rows

    def load_near(self, granule, lat):
        if granule not in self.removed:
            before = self.kept.get(granule, {*LATS, WHOLE}) if granule in self.held else set()
            self.held[granule], self.kept[granule] = self.newest[granule], before | {lat}

    def load(self):
        self.kept = {g: lats for g, lats in self.kept.items() if self.held.get(g) == self.newest[g]}
        self.held |= {g: version for g, version in self.newest.items() if g not in self.removed}
        self.load_downloads(self.unloaded)

    def load_downloads(self, versions):
        for version in set(versions) - self.removed_downloads:
            places = {(d, lat) for d in self.downloads[version] for lat in self.lats("aeronet")}
            for place in places - self.removed_days:
                self.observations[place] = max(version, self.observations.get(place, 0))
        self.unloaded = []

    def remove_download(self, version):
        self.removed_downloads.add(version)
        self.observations = {p: v for p, v in self.observations.items() if v != version}

    def sync(self):
        self.listed = {granule for granule in self.newest if granule[0] == "maiac"}
        for granule in self.listed - self.removed:
            self.held[granule] = self.newest[granule]
            self.kept.pop(granule, None)

    def gaps(self):
        """Of a study of both tiles, whole, on their day."""
        reasons = {}
        for granule in [("maiac", 0), ("maiac", 1)] if self.listed is not None else ():
            tile = f"h18v0{7 - granule[1]}"
            if granule not in self.held:
                reasons[tile] = "removed" if granule in self.listed else "not_in_archive"
            elif WHOLE not in self.kept.get(granule, [WHOLE]):
                reasons[tile] = "not_fetched"
            elif "maiac" in self.cropped and tile == "h18v06":
                reasons[tile] = "removed"
        return reasons

    def force_all(self):
        self.removed, self.cropped, self.unloaded = set(), set(), list(self.downloads)
        self.kept, self.removed_days, self.removed_downloads = {}, set(), set()
        self.load()

    def force_one(self, granule):
        if all(other == granule or other[0] != granule[0] for other in self.held):
            self.cropped.discard(granule[0])  # that is the whole table
        self.removed.discard(granule)
        self.kept.pop(granule, None)
        self.held[granule] = self.newest[granule]

    def remove(self, is_chosen):
        """`is_chosen` takes a table, which granule, and a day."""
        gone = {g for g, version in self.held.items() if is_chosen(*g, day_of(g, version))}
        self.removed |= gone
        self.held = {g: version for g, version in self.held.items() if g not in gone}
        self.removed_days |= {p for p in self.observations if is_chosen("aeronet", None, p[0])}
        self.observations = {
            p: v for p, v in self.observations.items() if p not in self.removed_days
        }

    def crop(self, table):
        if table == "aeronet" and self.observations:
            self.observations = {p: v for p, v in self.observations.items() if p[1] == LATS[0]}
        elif all(granule[0] != table for granule in self.held):
            return
        self.cropped.add(table)
