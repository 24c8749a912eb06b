"""The ready analyses: each runs anywhere, and gives what pandas gives."""

import re
import warnings

import duckdb
import numpy as np
import pandas as pd
import pytest

import aodlake
from aodlake.ask.analyses import analyses, find
from support.builders import NOON, swath
from support.frames import by_local_day
from support.sample import ARCTIC_CELLS


def run(name, connection, given):
    return connection.sql(find(name).sql, params=find(name).request(given).values)


@pytest.mark.parametrize("name", analyses())
def test_runs_with_its_defaults_on_any_warehouse(name, empty, sample):
    analysis = find(name)
    assert analysis.title.endswith("?")
    body = re.sub(r"--.*", "", analysis.sql)
    assert set(re.findall(r"\$(\w+)", body)) == {
        parameter.name for parameter in analysis.parameters
    }
    assert re.findall(r"\b_\w+", body) == [], "a user who copies it may call only public names"
    assert run(name, empty, {}).fetchall() == []
    assert run(name, sample, {}).fetchall() != []
    assert run(name, sample, {"start_date": "2031-01-01"}).fetchall() == []


@pytest.mark.parametrize(
    "given",
    [
        {"quality": "best'); drop table flags; --"},
        {"south": "1 or 1=1"},
        {"west": "nan"},
        {"start_date": "1/2/2020"},
        {"colour": 1},
        {"south": 5, "north": 1},
    ],
)
def test_a_parameter_is_a_value_of_its_type(given):
    with pytest.raises(aodlake.UsageError):
        find("land_vs_ocean").request(given)


def test_retrievals_are_each_algorithms_own(sample):
    counts = "select algorithm, count(*), sum(qac) from retrievals(quality := 'all', product := 'mod04_10km')"
    columns = {
        "combined": ("aod_550", "qac"),
        "dark_target": ("aod_550_dt", "dt_qac"),
        "deep_blue": ("aod_550_db", "db_qac"),
    }
    cells = sample.sql("from mod04 where product = 'mod04_10km'").df()
    assert sample.sql(f"{counts} group by 1 order by 1").fetchall() == [
        (name, cells[aod].count(), cells.dropna(subset=aod)[score].sum())
        for name, (aod, score) in columns.items()
    ]
    with pytest.raises(duckdb.Error, match="algorithm must be one of"):
        sample.sql("from retrievals('deepblue')").fetchall()


@pytest.fixture(scope="module")
def mod04(varied):
    return by_local_day(varied.sql("from mod04").df())


@pytest.fixture(scope="module")
def aod(varied):
    return by_local_day(varied.sql("from aod").df())


def check(connection, name, wanted, **given):
    """`wanted` is indexed by the query's keys, and has some of its columns."""
    got = run(name, connection, given).df().fillna({"algorithm": ""})
    got = got.set_index(wanted.index.names).sort_index()
    wanted = wanted.sort_index()
    assert len(got) > 0 and got.index.tolist() == wanted.index.tolist()
    for column in wanted:
        ours, theirs = (frame[column].to_numpy(float, na_value=np.nan) for frame in (got, wanted))
        np.testing.assert_allclose(ours, theirs, atol=1e-9, rtol=1e-6, err_msg=column)


def shares(frame, keys, last, name="share"):
    counts = frame.groupby([*keys, last]).size()
    return pd.DataFrame({"n_pixels": counts, name: counts / counts.groupby(keys).transform("sum")})


@pytest.fixture(scope="module")
def retrievals(mod04, aod):
    """Each algorithm's own, judged by the producer's advice, beside what `aod` holds."""
    dark = mod04[mod04.aod_550_dt.notna()].assign(algorithm="dark_target")
    dark = dark.assign(aod_550=dark.aod_550_dt, qac=dark.dt_qac)
    blue = mod04[mod04.aod_550_db.notna()].assign(algorithm="deep_blue")
    blue = blue.assign(aod_550=blue.aod_550_db, qac=blue.db_qac)
    own = pd.concat([dark, blue])
    least = np.select([own.algorithm == "deep_blue", own.surface == "water"], [2, 1], 3)
    own = own.assign(is_best=own.qac == 3, is_recommended=own.qac >= least)
    combined = mod04[mod04.aod_550.notna() & (mod04["product"] == "mod04_10km")]
    others = aod[~aod["product"].str.startswith("mod04")]
    every = pd.concat([own, combined.assign(algorithm="combined"), others.assign(algorithm="")])
    return every.reset_index(drop=True).astype({"is_best": bool, "is_recommended": bool})


BY_ALGORITHM = ["product", "algorithm"]


@pytest.mark.slow_after(1)
def test_qac_shares(varied, retrievals):
    check(varied, "qac_by_month", shares(retrievals, [*BY_ALGORITHM, "year", "month"], "qac"))
    dark = retrievals.query("algorithm == 'dark_target' and lat >= 30")
    dark = dark.assign(solar_zenith_from=dark.solar_zenith // 20 * 20)
    wanted = shares(dark, ["product", "solar_zenith_from"], "qac")
    check(varied, "qac_by_solar_zenith", wanted, algorithm="dark_target", bin_degrees=20, south=30)


def test_each_real_algorithm_at_all_its_scores(real):
    day = {"start_date": "2017-08-05", "end_date": "2017-08-05"}
    levels = run("quality_levels", real, day).select("algorithm, n_all, round(aod_all, 6)")
    assert levels.fetchall() == [
        ("combined", 5083, 0.702069),
        ("dark_target", 6379, 0.828806),
        ("deep_blue", 6459, 0.744055),
    ]


def test_arctic_view_zenith(varied, retrievals, sample):
    arctic = retrievals.query("lat >= 60 and product == 'mod04_10km'")
    arctic = arctic.assign(view_zenith_from=arctic.view_zenith // 10 * 10)
    wanted = shares(arctic, ["algorithm", "year", "month"], "view_zenith_from")
    counted_by_pyhdf = ARCTIC_CELLS if varied is sample else 222
    assert wanted.n_pixels["combined"].sum() == counted_by_pyhdf
    check(varied, "arctic_view_zenith", wanted)


@pytest.mark.slow_after(1)
def test_quality_levels_and_coverage(varied, retrievals):
    every = retrievals
    levels = {
        "all": every,
        "best": every[every.is_best],
        "recommended": every[every.is_recommended],
    }
    means = {
        f"aod_{level}": rows.groupby([*BY_ALGORITHM, "month"]).aod_550.mean()
        for level, rows in levels.items()
    }
    check(varied, "quality_levels", pd.DataFrame(means))
    cells = every.assign(cell=every.lat // 1 + 1j * (every.lon // 1))
    months = cells.groupby([*BY_ALGORITHM, "year", "month"])
    wanted = months.agg(
        n_days=("date", "nunique"), n_1deg_cells=("cell", "nunique"), share_best=("is_best", "mean")
    )
    share_of_days = wanted.n_days / months.date.min().dt.days_in_month
    check(varied, "coverage", wanted.assign(share_of_days=share_of_days))


def test_pooled_collections_are_warned_of(lake):
    lake.load(swath(), swath(NOON.replace(day=20), lat=40.2, collection="006"))
    for given in ({}, {"north": 40.3}):
        with pytest.warns(aodlake.AnalysisWarning, match="collections 006 and 061 of mod04_10km"):
            aodlake.query("seasonal_map", lake.root, **given)
    with warnings.catch_warnings(action="error"):
        for given in ({"collection": "6.1"}, {"north": 30}, {"end_date": "2020-01-19"}):
            aodlake.query("seasonal_map", lake.root, **given)
        aodlake.query("smoke_days", lake.root)


def test_land_vs_ocean_and_the_map(varied, aod):
    good = aod[aod.is_recommended]
    wanted = good.pivot_table("aod_550", ["product", "season_year", "season"], "surface")[
        ["land", "water"]
    ]
    scale = good["product"].map({"maiac": 20, "mod04_3km": 10, "synaer": 1}).fillna(4)
    cell = [good.lat * scale // 1, good.lon * scale // 1]
    places = ["product", "season_year", "season", "date", "platform", *cell]
    paired = good.groupby([*places, "surface"]).aod_550.mean().unstack()
    gap = (paired.land - paired.water).groupby(wanted.index.names).mean()
    check(varied, "land_vs_ocean", wanted.add_prefix("aod_").assign(paired_difference=gap))
    cells = good.assign(lat=good.lat // 2 * 2 + 1, lon=good.lon // 2 * 2 + 1).groupby(
        ["product", "season", "lat", "lon"]
    )
    check(varied, "seasonal_map", cells.aod_550.agg(aod_mean="mean", n_pixels="size"), resolution=2)


def test_low_score_reasons(varied, mod04):
    both = pd.concat(
        mod04.assign(
            algorithm=algorithm, qac=mod04[f"{short}_qac"], reason=mod04[f"{short}_qac_reason"]
        )
        for algorithm, short in (("dark_target", "dt"), ("deep_blue", "db"))
    )
    low = both[both.qac.fillna(3) < 3]
    check(
        varied,
        "low_score_reasons",
        shares(low, ["product", "algorithm", "surface", "qac"], "reason", "share_of_score"),
    )


def test_dark_target_vs_deep_blue(varied, mod04):
    both = mod04[(mod04.dt_qac.fillna(0) == 3) & (mod04.db_qac.fillna(0) >= 2)]

    def compare(group):
        gap = group.aod_550_dt - group.aod_550_db
        r = group.aod_550_dt.corr(group.aod_550_db)
        return pd.Series(
            {"mean_difference": gap.mean(), "rms_difference": (gap**2).mean() ** 0.5, "r": r}
        )

    check(
        varied, "dark_target_vs_deep_blue", both.groupby(["season_year", "season"]).apply(compare)
    )


def test_terra_vs_aqua(varied, aod):
    good, months = aod[aod.is_recommended], ["product", "year", "month"]
    scale = good["product"].map({"maiac": 2400, "mod04_3km": 30}).fillna(10)
    cells = good.assign(y=good.lat * scale // 1, x=good.lon * scale // 1).pivot_table(
        "aod_550", [*months, "date", "y", "x", "surface"], "platform"
    )
    wanted = (
        cells[["terra", "aqua"]]
        .dropna()
        .groupby(months)
        .agg(aod_terra=("terra", "mean"), aod_aqua=("aqua", "mean"), n_cell_days=("aqua", "size"))
    )
    check(varied, "terra_vs_aqua", wanted)


def test_terra_and_aqua_are_compared_in_the_very_same_pixels(real_warehouse, real):
    land = real.sql("from maiac where is_recommended and surface = 'land'").df()
    pairs = land.pivot_table("aod_550", ["date", "row_index", "col_index"], "platform").dropna()
    found = aodlake.query("terra_vs_aqua", real_warehouse, product="maiac", surface="land").df()
    assert found.mean_difference.item() == pytest.approx((pairs.terra - pairs.aqua).mean())
    assert found.mean_difference.item() < 0  # whole degrees gave +0.05


def test_maiac_adjacency_and_smoke(varied):
    maiac = varied.sql("from maiac").df()
    clear = maiac[(maiac.qa_word % 8 == 1) & maiac.aod_550.notna()]
    wanted = clear.groupby(["surface", "adjacency"]).aod_550.agg(
        n_pixels="size", aod_mean="mean", aod_std="std"
    )
    box = ["granule_id", "layer_index", clear.row_index // 10, clear.col_index // 10, "surface"]
    means = clear.groupby([*box, "adjacency"]).aod_550.mean().unstack()
    excess = means.sub(means["clear"], axis=0).groupby("surface").mean().stack()
    check(varied, "maiac_cloud_adjacency", wanted.assign(excess_over_clear=excess))
    smoke = maiac[
        ((maiac.qa_word // 8192 == 1) & maiac.aod_550.notna()) | maiac.injection_height_m.notna()
    ]
    heights = {
        "max_height_m": ("injection_height_m", "max"),
        "n_heights": ("injection_height_m", "count"),
    }
    wanted = smoke.groupby(["date", "tile"]).agg(
        n_pixels=("lat", "size"), aod_mean=("aod_550", "mean"), **heights
    )
    check(varied, "smoke_days", wanted[wanted.n_pixels >= 10])


def test_real_pixels_beside_cloud_are_like_their_neighbours(real):
    rows = run("maiac_cloud_adjacency", real, {}).df().set_index(["surface", "adjacency"])
    assert round(rows.excess_over_clear["land", "surrounded_by_cloud"], 3) == -0.002


def test_synaer_pm(sample):
    synaer = sample.sql("from synaer").df()
    synaer["pm_assumption"] = np.where(
        synaer.pixel_type_code == 1, "eurad_profile", "uniform_2km_layer"
    )
    wanted = synaer.groupby(["pm_assumption", "category_code"])[["pm10", "pm2_5", "pm0_5"]].mean()
    check(sample, "synaer_pm", wanted.add_suffix("_mean"))
