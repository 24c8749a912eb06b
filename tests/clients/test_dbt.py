"""dbt-duckdb runs the manual's profile and its incremental model."""

import os
import re
import subprocess
import sys
import textwrap
from datetime import date
from pathlib import Path

import duckdb
import pytest

import aodlake
from support.builders import tile
from support.helpers import PROJECT


@pytest.mark.no_shortcuts("catalog")
def test_a_model_follows_the_warehouse(lake, tmp_path):
    manual = (PROJECT / "docs/bi-tools.md").read_text()
    profile, model = (
        re.search(rf"```{kind}\n(.*?)```", manual, re.DOTALL)[1] for kind in ("yaml", "jinja")
    )
    profile = "type: duckdb\npath: own.duckdb\n" + profile.replace(
        "/data/warehouse", str(lake.root)
    )
    (tmp_path / "profiles.yml").write_text(
        "study:\n  target: dev\n  outputs:\n    dev:\n" + textwrap.indent(profile, " " * 6)
    )
    (tmp_path / "dbt_project.yml").write_text("name: study\nprofile: study\n")
    (tmp_path / "models").mkdir()
    (tmp_path / "models/days.sql").write_text(model)
    (tmp_path / "models/seasons.sql").write_text(
        "{{ config(materialized='table') }} from seasonal()"
    )

    def run():
        command = [Path(sys.prefix, "clients/dbt/bin/dbt"), "--no-version-check", "run"]
        quiet = os.environ | {"DO_NOT_TRACK": "1"}
        result = subprocess.run(command, cwd=tmp_path, env=quiet, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout
        with duckdb.connect(tmp_path / "own.duckdb") as own:
            days = own.sql("select day(date), aod_sum / n_pixels, built_at from days order by 1")
            return days.fetchall(), own.sql("select n_pixels from seasons").fetchall()

    lake.load(*(tile(date(2020, 1, day)) for day in (1, 2, 3)))
    [(*_, first_built), *_], _ = run()
    lake.load(tile(date(2020, 1, 2), aod=0.5, production="2021001000000"), tile(date(2020, 1, 4)))
    aodlake.remove(lake.root, start="2020-01-03", end="2020-01-03")
    days, seasons = run()
    assert [(day, mean, built == first_built) for day, mean, built in days] == [
        (1, 0.2, True),
        (2, 0.5, False),
        (4, 0.2, False),
    ]
    assert seasons == [(300,)]
