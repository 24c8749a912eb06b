"""Each process imports no more than it needs, since that is most of its start-up."""

import re
import subprocess
import sys

import pytest

from support.builders import download, swath, track


def test_a_query_imports_no_reader_and_no_ingest(empty_warehouse):
    command = [sys.executable, "-X", "importtime", "-m", "aodlake", "sql", "from seasonal()"]
    imports = subprocess.run(
        [*command, "-w", empty_warehouse], capture_output=True, text=True
    ).stderr
    assert "aodlake.catalog.connection" in imports
    assert re.findall(r"aodlake\.ingest|aodlake\.products\.\w+\.reader", imports) == []


@pytest.mark.no_shortcuts("workers")
def test_no_worker_imports_pandas(lake, tmp_path, monkeypatch):
    (tmp_path / "pandas.py").write_text(f"open({str(tmp_path / 'imported')!r}, 'w')")
    monkeypatch.syspath_prepend(tmp_path)  # workers take our path
    (lake.inbox / "site.lev20").write_text(download([0, 1]))
    report = lake.load(track([0, 1]), swath(), jobs=1)
    assert (report.failures, report.loaded) == ([], 3)
    assert not (tmp_path / "imported").exists()


def test_the_planner_of_a_first_load_leaves_pyarrow_to_its_workers(lake):
    lake.add(swath())
    command = [sys.executable, "-X", "importtime", "-m", "aodlake", "load", lake.inbox]
    result = subprocess.run([*command, "-w", lake.root], capture_output=True, text=True)
    assert result.returncode == 0 and "aodlake.ingest.load" in result.stderr
    assert "pyarrow.lib" not in result.stderr


def test_extract_from_text_to_text_imports_no_pyarrow(sample_warehouse, tmp_path):
    (path := tmp_path / "monitors.csv").write_text("id,town,lat,lon\n007,,45.5,5.5\n")
    command = [sys.executable, "-X", "importtime", "-m", "aodlake", "extract", path]
    result = subprocess.run(
        [*command, "-w", sample_warehouse, "--format", "csv"], capture_output=True, text=True
    )
    assert "007,mod04_10km" in result.stdout and "pyarrow.lib" not in result.stderr


def test_help_imports_nothing_heavy():
    code = "import sys, aodlake.cli; print([m for m in ('numpy', 'pyarrow', 'duckdb', 'rich') if m in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
