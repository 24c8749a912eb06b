"""The statistics as pandas computes them, and a comparison with ours."""

import numpy as np
import pandas as pd

STATISTICS = ["n_pixels", "n_days", "aod_mean", "aod_std", "aod_area_mean"]


def by_local_day(pixels):
    """Date each pixel by the sun, and give it that day's calendar."""
    day = (pixels.observed_at + pd.to_timedelta(4 * pixels.lon, "min")).dt.normalize()
    day = day.fillna(pixels.date)
    year, month = day.dt.year, day.dt.month
    season = np.array(["DJF", "MAM", "JJA", "SON"])[month % 12 // 3]
    return pixels.assign(
        date=day, year=year, month=month, season=season, season_year=year + (month == 12)
    )


def by_pandas(frame, keys):
    def statistics(group):
        days = group.groupby(["cell_lat", "cell_lon", "date"]).aod_550.mean()
        cells = days.groupby(["cell_lat", "cell_lon"]).mean()
        weights = np.cos(np.radians(cells.index.get_level_values("cell_lat") + 0.5))
        values = len(group), group.date.nunique(), group.aod_550.mean(), group.aod_550.std()
        return pd.Series([*values, np.average(cells, weights=weights)], STATISTICS)

    labelled = frame.assign(**{f"_{key}": frame[key] for key in keys})
    return labelled.groupby([f"_{key}" for key in keys]).apply(statistics).rename_axis(keys)


def assert_same(result, frame, keys, cuts_cells=False):
    """If a region or a grid `cuts_cells`, the area mean is for tests/ask/test_fine_grids.py to check."""
    got, wanted = result.df().set_index(keys).sort_index(), by_pandas(frame, keys)
    assert len(got) > 0 and got.index.tolist() == wanted.index.tolist()
    for column in set(STATISTICS) & set(got.columns) - ({"aod_area_mean"} if cuts_cells else set()):
        np.testing.assert_allclose(got[column], wanted[column], atol=1e-9, err_msg=column)
