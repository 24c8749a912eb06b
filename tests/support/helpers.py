"""Ways to run aodlake, and to look at what it made."""

import os
import subprocess
import sys
from pathlib import Path

import duckdb
import numpy as np
import pyarrow.parquet as pq

import aodlake
from support import shortcuts

PROJECT = Path(__file__).resolve().parents[2]
GRANULES = PROJECT.parent / "shared" / "granules"
SCANS = PROJECT.parent / "shared" / "goes"
AODLAKE = [sys.executable, "-m", "aodlake"]


def cli(*arguments, stdin="", env=None, cwd=None, prepare=None):
    """`prepare` is called first, in the command's own process."""
    environment = dict(os.environ | (env or {}))
    return shortcuts.forked([*map(str, arguments)], stdin, environment, cwd or Path.cwd(), prepare)


def sql(warehouse, *arguments, **options):
    return cli("sql", "-w", warehouse, *arguments, **options)


def one(connection, query):
    [(value,)] = connection.execute(query).fetchall()
    return value


def records(connection, query):
    result = connection.execute(query)  # `sql` would bind the query twice
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def tree_rows(warehouse, table, columns="granule_id, count(*), round(avg(aod_550), 6)"):
    """As an outside engine sees the tree, without the catalog."""
    files = [str(path) for path in (warehouse / table).glob("*/*/*.parquet")]
    with duckdb.connect() as connection:
        query = f"select {columns} from read_parquet(?) group by all order by all"
        return connection.execute(query, [files]).fetchall()


def count_pixels(warehouse, **options):
    """As the command sees them."""
    return cli(
        "sql", "-w", warehouse, "--format", "csv", "select count(*) as n from aod", **options
    )


def other_client(warehouse):
    """As a BI tool connects: to the catalog as it is, with no help from aodlake."""
    connection = duckdb.connect(config={"enable_external_file_cache": False})
    return connection.execute(f"attach '{warehouse}/catalog.duckdb' as lake (read_only); use lake")


def flip_one_bit(path, row_group=0):
    footer = pq.read_metadata(path)
    chunk = footer.row_group(row_group).column(footer.schema.names.index("lat"))
    content = bytearray(path.read_bytes())
    first_page = chunk.dictionary_page_offset or chunk.data_page_offset
    content[first_page + chunk.total_compressed_size - 3] ^= 1
    path.write_bytes(content)


def copy_over(source, target):
    """As a restore by `cp -a` does: files are overwritten in place, and none is deleted."""
    subprocess.run(["cp", "-a", f"{source}/.", target], check=True)


def data_files(warehouse, table="*"):
    return sorted(warehouse.glob(f"{table}/year=2*/*/*.parquet"))


def leftovers(warehouse):
    endings = (".tmp", ".parked", ".aodlake-copy")
    return [p for p in warehouse.rglob("*") if p.suffix in endings or "staging" in p.parts]


def haversine_km(lat1, lon1, lat2, lon2):
    """By the chord between unit vectors, which is not how the SQL does it."""

    def unit(lat, lon):
        lat, lon = np.broadcast_arrays(np.radians(lat), np.radians(lon))
        return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)

    chord = np.linalg.norm(unit(lat1, lon1) - unit(lat2, lon2), axis=-1)
    return 2 * 6371.0088 * np.arcsin(np.minimum(chord / 2, 1))


class Lake:
    """An inbox and a warehouse."""

    def __init__(self, folder):
        self.inbox, self.root = folder / "inbox", folder / "warehouse"
        self.inbox.mkdir()

    def add(self, *granules):
        return [granule.write(self.inbox) for granule in granules]

    def load(self, *granules, **options):
        self.add(*granules)
        return aodlake.load(self.inbox, self.root, **options)

    def filled(self, *granules, **options):
        """Load, insist that it went well, and connect."""
        report = self.load(*granules, **options)
        assert report.failures == [], report.failures
        return self.connect()

    def connect(self):
        return aodlake.connect(self.root)

    def rows(self, query):
        return shortcuts.rows(self.root, query)
