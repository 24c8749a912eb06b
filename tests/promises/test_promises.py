"""Versions and formats. The files format_N.json record the columns of each format."""

import json
import os
import re
from datetime import date, datetime
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import aodlake
from aodlake.products import TABLES
from aodlake.warehouse.layout import FORMAT_VERSION, Warehouse
from support.builders import swath
from support.helpers import PROJECT, cli, copy_over, data_files
from support.releases import RELEASES

PROMISES = Path(__file__).parent


def test_main_has_a_number_of_its_own_and_the_changelog_has_every_release():
    changelog = (PROJECT / "CHANGELOG.md").read_text()
    assert aodlake.__version__ not in [release.version for release in RELEASES]
    assert re.findall(r"^## (\S+)", changelog, re.MULTILINE)[0] == aodlake.__version__
    assert [r for r in RELEASES if f"## {r.version} ({r.commit})" not in changelog] == []
    assert cli("--version").stdout.split()[-1] == aodlake.__version__


def stored_schema(path):
    return {
        field.name: f"{field.type}{'' if field.nullable else '!'}" for field in pq.read_schema(path)
    }


def test_a_changed_column_needs_a_new_format_version(empty_warehouse):
    released = json.loads((PROMISES / f"format_{FORMAT_VERSION}.json").read_text())
    for table, columns in released.items():
        stored = stored_schema(Warehouse.at(empty_warehouse).schema_file(table))
        assert [f"{name} {kind}" for name, kind in stored.items()] == columns.split("; ")


def write_format_1(root):
    """A row in each table of the first release, by plain pyarrow."""
    for table, columns in list(json.loads((PROMISES / "format_1.json").read_text()).items())[:5]:
        product, is_merged = table.replace("mod04", "mod04_10km"), table in ("caliop", "aeronet")
        day = date(2020, 1, 1 if table == "aeronet" else 15)
        values = {
            "product": product,
            "granule_id": "old",
            "source_checksum": table,
            "date": day,
            "aod_550": 0.25,
        }
        values |= {
            "observed_at": datetime(2020, 1, 15, 12),
            "qa_word": 1,
            "has_combined": True,
            "category_code": 0,
        }
        fields = []
        for name, kind in (column.split(" ", 1) for column in columns.split("; ")):
            numbers = kind.rstrip(")!").partition("(")[2].split(",")
            stored = (
                pa.decimal128(*map(int, numbers))
                if "decimal" in kind
                else pa.type_for_alias(kind.rstrip("!"))
            )
            fields.append(pa.field(name, stored, nullable=not kind.endswith("!")))
            if kind.endswith("!"):
                values.setdefault(name, {"string!": "x", "bool!": False}.get(kind, 0))
        entry = {
            **{
                "table": table,
                "product": product,
                "granule_id": "old",
                "acquisition": "MOD04_L2.A2020015.1200",
            },
            **{
                "date": str(day),
                "platform": None,
                "collection": "006",
                "rank": [60, 1, 0],
                "extent": None,
            },
            **{
                "is_merged": is_merged,
                "slots": [str(day)] * is_merged,
                "is_subset": False,
                "bbox": None,
            },
            **{
                "pixels": None if is_merged else "retrieved",
                "checksum": table,
                "rows": 1,
                "source_path": "/home/me/old.hdf",
            },
            **{"loaded_at": "2026-12-20T00:00:00.000000", "warnings": []},
        }
        schema = pa.schema(
            fields, {"aodlake": json.dumps({"format_version": 1, "granules": [entry]})}
        )
        path = (
            root
            / table
            / "year=2020/month=1"
            / f"{day}_{product}{'' if is_merged else '_0123456789ab'}.parquet"
        )
        path.parent.mkdir(parents=True)
        pq.write_table(pa.Table.from_pylist([values], schema), path, store_decimal_as_integer=True)
    (root / "aodlake.json").write_text('{"format_version": 1}')


@pytest.mark.slow
@pytest.mark.no_shortcuts("catalog")
def test_a_warehouse_of_format_1_opens_whole(lake):
    write_format_1(lake.root)
    assert [len(lake.rows(f"from {table}")) for table in (*TABLES[:5], "granules")] == [1] * 5 + [5]
    assert lake.rows("select product, season, aod_mean from seasonal()") == [
        (product, "DJF", 0.25) for product in ("maiac", "mod04_10km", "synaer")
    ]
    assert aodlake.verify(lake.root).problems == []
    assert lake.load(swath()).replaced == 1


def test_a_month_that_a_killed_compact_set_aside_comes_back(lake):
    write_format_1(lake.root)
    month = "mod04/year=2020/month=1"
    os.renames(lake.root / month, lake.root / ".aodlake/set-aside" / month)
    assert lake.rows("select count(*) from mod04") == [(1,)]


def test_older_files_from_a_backup_are_mended_by_repair(lake, tmp_path):
    write_format_1(tmp_path / "backup")
    lake.load()
    copy_over(tmp_path / "backup/maiac", lake.root / "maiac")
    assert "older format 1; run `aodlake repair`" in cli("status", "-w", lake.root).stderr
    assert aodlake.repair(lake.root).is_whole
    assert lake.rows("select hour(layer_stamp) from maiac") == [(12,)]


def test_a_damaged_file_is_left_for_repair(lake):
    write_format_1(lake.root)
    [path] = data_files(lake.root, "maiac")
    content = bytearray(path.read_bytes())
    content[4:40] = bytes(36)
    path.write_bytes(content)
    assert cli("status", "-w", lake.root).returncode == 1 and path.read_bytes() == content
    assert aodlake.repair(lake.root).to_download == [("old", "old.hdf")]
    assert content in [copy.read_bytes() for copy in lake.root.glob("quarantine/*")]
