"""`describe` knows every name that a user meets."""

import pytest

from aodlake.catalog import describe
from support.public_names import macro_results


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("aod_area_mean", "each 1-degree cell"),
        ("quality", "best, recommended or all"),
        ("Optical_Depth_047", "maiac.aod_470"),
        ("cossza", "maiac.solar_zenith"),
        ("is_recommended", "at most one cloudy neighbour"),
    ],
)
def test_a_result_an_argument_a_source_and_a_rule(empty, name, said):
    assert said in str(describe.describe(empty, name, {}).rows)


def test_every_macros_result_column_is_explained(empty):
    results = macro_results(empty).values()
    known = {*describe.column_names(empty), *describe.result_columns(), *describe.arguments()}
    assert set().union(*results) - known == set()
