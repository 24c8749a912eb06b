"""Random operations and faults on all five products, against the model in tests/support/model.py.

For a long run: AODLAKE_SEEDS=0:100 pytest -n 2 tests/maintenance/test_stateful.py -m slow
"""

import errno
import os
import random
import shutil
import warnings
from collections import Counter
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

import duckdb
import pyarrow.parquet as pq
import pytest

import aodlake
from aodlake.maintenance.opening import open_warehouse
from aodlake.warehouse.layout import Warehouse
from aodlake.warehouse.lock import write_lock
from support import faulty
from support.earthdata import Archive
from support.helpers import cli, copy_over, data_files, flip_one_bit, leftovers, one, other_client
from support.model import (
    BOX,
    DAYS,
    GRANULES,
    LATS,
    TABLES,
    Model,
    rows_in,
    write_download,
    write_granule,
)

pytestmark = pytest.mark.filterwarnings("ignore::aodlake.AnalysisWarning")

STEPS = 50
FAULTS = {
    "kill": lambda draw: partial(faulty.at_change, "kill", draw(1, 20), bool(draw(0, 1))),
    "ENOSPC": lambda draw: partial(faulty.at_change, "full", draw(1, 20), bool(draw(0, 1))),
    "EIO": lambda draw: partial(
        faulty.at_read, OSError(errno.EIO, "EIO"), draw(1, 12), 2 ** draw(0, 8)
    ),
    "MemoryError": lambda draw: partial(
        faulty.at_read, MemoryError(), draw(1, 12), 2 ** draw(0, 8)
    ),
}


class Operator:
    def __init__(self, lake, seed, server):
        self.server, self.has_guest = server, False
        self.lake, self.random, self.model = lake, random.Random(seed), Model()
        self.backup, self.archive = (lake.root.with_name(name) for name in ("backup", "archive"))
        self.archive.mkdir()  # every input, whether or not it is still in the inbox
        self.version, self.paths, self.tally = 0, {}, Counter()
        self.ever_removed = set()  # the places of rows
        lake.load()

    def warned(self):
        with warnings.catch_warnings(action="ignore", category=aodlake.WarehouseWarning):
            return open_warehouse(self.lake.root, is_for_answers=False).faults

    def rows(self):
        found = rows_in(self.lake.root)
        assert len(found) == len(dict(found)), "a row is doubled"
        return dict(found)

    def run(self, change_model, *arguments):
        """Half the time with a fault first, after which the same command must finish the job."""
        before = self.rows()
        change_model()
        if self.random.random() < 0.5:
            name = self.random.choice(list(FAULTS))
            result = cli(
                *arguments, "-w", self.lake.root, prepare=FAULTS[name](self.random.randint)
            )
            assert "Traceback" not in result.stderr
            self.tally[name] += result.returncode != 0
            self.rows()
            self.check_our_summaries()
            is_warned, found, after = bool(self.warned()), self.rows(), self.model.rows()
            for place in before.keys() | after.keys() | found.keys():
                is_known = found.get(place) in (before.get(place), after.get(place))
                assert is_known or (is_warned and place not in found), (name, arguments, place)
        result = cli(*arguments, "-w", self.lake.root)
        assert result.returncode == 0, (arguments, result.stdout, result.stderr)

    def check(self):
        rows = self.model.rows()
        assert summarised(other_client(self.lake.root)) == totals(rows.items())
        assert (self.warned(), leftovers(self.lake.root), self.rows()) == ([], [], rows)
        self.check_gaps_and_status(rows)
        if self.has_guest:
            assert one(other_client(self.lake.root), "from guest") == 7

    def check_gaps_and_status(self, rows):
        gaps = self.model.gaps()
        assert (
            dict(other_client(self.lake.root).sql("select tile, reason from gaps").fetchall())
            == gaps
        )
        status = aodlake.status(self.lake.root)
        assert {each["reason"] for each in status["sync_gaps"]} == set(gaps.values())
        counts = {each["product"].split("_")[0]: each["rows"] for each in status["products"]}
        assert +Counter(counts) == Counter(table for table, _, _ in rows)

    def check_our_summaries(self):
        """Whatever state the tree is in, they say what it says, or refuse; half the time without writing."""
        with warnings.catch_warnings(action="ignore"), ExitStack() as stack:
            if self.random.random() < 0.5:
                stack.enter_context(write_lock(Warehouse.at(self.lake.root)))
            if self.warned():
                with pytest.raises(aodlake.WarehouseError, match="cannot be queried"):
                    self.lake.connect()
            else:
                assert summarised(self.lake.connect()) == totals(rows_in(self.lake.root))

    def deliver(self):
        """New granules, better versions, and AERONET downloads that overlap."""
        for _ in range(self.random.randint(1, 3)):
            self.version += 1
            if self.random.random() < 0.3:
                first = self.random.randrange(len(DAYS))
                days = DAYS[first : self.random.randint(first + 1, len(DAYS))]
                self.model.downloads[self.version] = days
                self.model.unloaded.append(self.version)
                path = write_download(self.archive, days, self.version)
            else:
                granule = self.random.choice(GRANULES)
                self.model.newest[granule] = self.version
                path = self.paths[granule] = write_granule(self.archive, granule, self.version)
            shutil.copy(path, self.lake.inbox)
        self.run(self.load_the_inbox, "load", self.lake.inbox)

    def load_the_inbox(self):
        self.model.load()
        for granule in [
            g for g in self.model.kept if (self.lake.inbox / self.paths[g].name).exists()
        ]:
            del self.model.kept[granule]

    def load_near(self):
        """A new version or the same one again, with only the rows near one latitude."""
        granule = self.random.choice([each for each in GRANULES if each[0] in ("mod04", "maiac")])
        if granule not in self.paths or self.random.random() < 0.3:
            self.version += 1
            self.model.newest[granule] = self.version
            self.paths[granule] = write_granule(self.archive, granule, self.version)
        lat = self.random.choice(LATS)
        (places := self.lake.root.with_name("places.csv")).write_text(f"lat,lon\n{lat},2\n")
        options = ("--places", places, "--radius-km", 400)
        self.run(partial(self.model.load_near, granule, lat), "load", self.paths[granule], *options)

    def load_a_crop(self):
        """The held version of a swath again, cut down in a way that does not show."""
        held = self.model.held
        if choices := [g for g in held if g[0] == "mod04" and g not in self.model.kept]:
            granule, folder = self.random.choice(choices), self.archive.with_name("crops")
            self.run(lambda: None, "load", write_granule(folder, granule, held[granule], LATS[:1]))

    def sync(self):
        self.server.clear()
        for granule, path in self.paths.items():
            if granule[0] == "maiac":
                self.server.offer(path.name, path.read_bytes())
        source = (
            f'product = "MCD19A2"\nstart = {DAYS[1]}\nend = {DAYS[1]}\ntiles = ["h18v06", "h18v07"]'
        )
        (study := self.lake.root.with_name("study.toml")).write_text(f"[[source]]\n{source}")
        self.run(self.model.sync, "sync", study, "--cmr-url", self.server.url)

    def remove_a_download(self):
        """The observations that others had lost to it come back with their next load."""
        if versions := sorted(set(self.model.observations.values())):
            version = self.random.choice(versions)
            name = f"download_{version}.lev20"
            self.run(
                partial(self.model.remove_download, version), "remove", "--granule", name, "-y"
            )
            self.ever_removed |= self.everything().keys() - self.model.rows().keys()
            everyone = partial(self.model.load_downloads, self.model.downloads)
            self.run(everyone, "load", *self.archive.glob("*.lev20"))

    def save_a_table(self):
        with duckdb.connect(self.lake.root / "catalog.duckdb") as client:
            client.execute("create or replace table guest as select 7")
        self.has_guest = True

    def empty_the_inbox(self):
        for path in self.lake.inbox.iterdir():
            path.unlink()

    def force_all(self):
        self.run(self.model.force_all, "load", self.archive, "--force")

    def force_one(self):
        if choices := [granule for granule in self.paths if granule[0] != "caliop"]:
            granule = self.random.choice(choices)
            self.run(partial(self.model.force_one, granule), "load", self.paths[granule], "--force")

    def compact(self):
        self.run(lambda: None, "compact")

    def merge_a_month(self):
        """Both tiles cut to one small place, and then in one file, where the next steps meet them."""
        tiles = [granule for granule in GRANULES if granule[0] == "maiac"]
        for granule in (each for each in tiles if each not in self.paths):
            self.version += 1
            self.model.newest[granule] = self.version
            self.paths[granule] = write_granule(self.archive, granule, self.version)
        (places := self.lake.root.with_name("places.csv")).write_text("lat,lon\n15,1\n25,1\n")
        for granule in tiles:
            self.model.force_one(granule)
            self.model.kept[granule] = set(LATS)
        aodlake.load(
            [self.paths[g] for g in tiles], self.lake.root, places=places, radius_km=50, force=True
        )
        self.compact()
        assert len(data_files(self.lake.root, "maiac")) == 1

    def remove(self):
        table, day = self.random.choice(TABLES), self.random.choice(DAYS)
        choices = [
            (lambda t, n, d: t == table, "--product", table),
            (lambda t, n, d: d <= day, "--end", day),
            (lambda t, n, d: t == table and d >= day, "--product", table, "--start", day),
        ]
        for granule in self.random.sample(list(self.model.held), min(2, len(self.model.held))):
            choices.append(
                (lambda *row, g=granule: row[:2] == g, "--granule", self.paths[granule].name)
            )
        is_chosen, *options = self.random.choice(choices)
        self.run(partial(self.model.remove, is_chosen), "remove", *options, "--yes")
        self.ever_removed |= self.everything().keys() - self.model.rows().keys()

    def crop(self):
        table = self.random.choice(TABLES)
        self.run(
            partial(self.model.crop, table), "remove", "--product", table, "--outside", BOX, "--yes"
        )
        self.ever_removed |= {(table, None, None)}

    def everything(self):
        whole = Model(self.model.newest, self.model.downloads)
        whole.force_all()
        return whole.rows()

    def damage(self):
        """Repair names what was lost, and loading just that makes all well."""
        if not (files := [path for path in data_files(self.lake.root) if has_rows(path)]):
            return
        path = self.random.choice(sorted(files, key=lambda path: path.stat().st_mtime_ns))
        self.random.choice([flip_one_bit, os.unlink, partial(os.truncate, length=99)])(path)
        lost = aodlake.repair(self.lake.root).to_download
        assert lost and self.warned() and self.rows().items() < self.model.rows().items()
        again = [self.archive / Path(source).name for _, source in lost]
        assert aodlake.load(again, self.lake.root).loaded == len(lost)
        self.model.kept = {
            g: lats for g, lats in self.model.kept.items() if self.paths[g] not in again
        }

    def repair(self):
        self.run(lambda: None, "repair")
        assert aodlake.verify(self.lake.root).problems == []
        counts = " + ".join(
            f"(select count(*) from {view})" for view in ("aod", "caliop", "aeronet")
        )
        assert one(self.lake.connect(), f"select {counts}") == len(self.model.rows())

    def lose_a_small_file(self):
        kinds = ("aodlake.json", "catalog.duckdb", "omitted/*/*", "summaries/*/*/*", "masks/*")
        kind = self.random.choice([kind for kind in kinds if any(self.lake.root.glob(kind))])
        path = self.random.choice(sorted(self.lake.root.glob(kind)))
        self.random.choice([os.unlink, *(partial(os.truncate, length=n) for n in (0, 9))])(path)
        self.has_guest &= kind != "catalog.duckdb"
        assert aodlake.repair(self.lake.root).is_whole

    def delete_the_cache(self):
        shutil.rmtree(self.lake.root / ".aodlake")
        assert self.warned() == []

    def back_up(self):
        shutil.rmtree(self.backup, ignore_errors=True)
        copy_over(self.lake.root, self.backup)

    def restore(self):
        """The tree is then a mixture of two times, and its own rows are the only truth."""
        if not self.backup.exists():
            return
        part = self.random.choice([".", ".", ".", "summaries", *TABLES])
        copy_over(self.backup / part, self.lake.root / part)
        self.has_guest &= part != "."
        mixture = rows_in(self.lake.root)
        self.check_our_summaries()
        best = dict(sorted(mixture, key=lambda row: row[1]))
        assert len(best) == len(mixture) or "aodlake repair" in "".join(self.warned())
        if len(best) < len(mixture):
            self.check_that_doubles_reach_nobody()
        self.tally["restores that doubled rows"] += len(best) < len(mixture)
        aodlake.compact(self.lake.root)
        assert sorted(rows_in(self.lake.root), key=str) == sorted(mixture, key=str)
        if self.random.random() < 0.5:
            fault = self.random.choice(list(FAULTS.values()))(self.random.randint)
            cli("repair", "-w", self.lake.root, prepare=fault)
        aodlake.repair(self.lake.root)
        repaired, cropped = self.rows(), {place[0] for place in self.ever_removed if not place[2]}
        for place, version in best.items():
            assert repaired.get(place, 0) >= version or place[0] in cropped, place
        aodlake.load(self.archive, self.lake.root)
        loaded = self.rows()
        for place, version in self.everything().items():
            is_excused = place in self.ever_removed or place[0] in cropped
            assert loaded.get(place) == version or is_excused, place
        self.model.force_all()
        assert aodlake.load(self.archive, self.lake.root, force=True).failures == []
        if self.model.listed is not None:  # or the listing is the backup's
            self.sync()

    def check_that_doubles_reach_nobody(self):
        with pytest.raises(aodlake.WarehouseError, match="aodlake repair"):
            aodlake.publish(self.lake.root.with_name("copy.duckdb"), self.lake.root)
        with pytest.raises(duckdb.Error, match="aodlake repair"):
            summarised(other_client(self.lake.root))

    def step(self):
        weights = {
            **{self.deliver: 8, self.compact: 3, self.remove: 2, self.crop: 1, self.repair: 1},
            **{self.force_one: 1, self.force_all: 1, self.empty_the_inbox: 1, self.damage: 1},
            **{
                self.load_near: 4,
                self.merge_a_month: 2,
                self.sync: 3,
                self.remove_a_download: 2,
                self.load_a_crop: 1,
                self.save_a_table: 1,
                self.back_up: 2,
                self.restore: 2,
                self.lose_a_small_file: 2,
                self.delete_the_cache: 1,
            },
        }
        [operation] = self.random.choices(list(weights), list(weights.values()))
        print(operation.__name__)
        self.tally[operation.__name__] += 1
        operation()
        self.check()


def summarised(connection):
    # The views for dashboards would leave out what was cut to places.
    query = "select product, sum(n), round(100 * sum(total)) from _all_summaries() group by 1"
    return {
        product.split("_")[0]: tuple(rest) for product, *rest in connection.sql(query).fetchall()
    }


def totals(rows):
    versions = {table: [v for place, v in rows if place[0] == table] for table in TABLES[:3]}
    return {table: (len(own), sum(own)) for table, own in versions.items() if own}


def has_rows(path):
    return pq.read_metadata(path).num_rows > 0


def operate(lake, seed, steps, record_property):
    with closing(Archive()) as server:
        operator = Operator(lake, seed, server)
        for _ in range(steps):
            operator.step()
    for name, count in operator.tally.items():
        record_property(name, count)
    assert operator.tally["deliver"]


def test_a_few_steps(lake, record_property):
    operate(lake, 1, 12, record_property)


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed", range(*map(int, os.environ.get("AODLAKE_SEEDS", "0:4").split(":")))
)
def test_many_steps(lake, seed, record_property):
    operate(lake, seed, STEPS, record_property)
