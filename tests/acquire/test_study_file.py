import json

import pytest

import aodlake
from support.helpers import cli

SOURCE = '[[source]]\nproduct = "MCD19A2"\nstart = 2020-01-01\n'


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"{SOURCE}radius = 5", "source 1: unknown key 'radius'; did you mean 'radius_km'?"),
        (f"{SOURCE}end_date = 2020-02-01", "did you mean 'end'?"),
        (f"warehous = 'x'\n{SOURCE}", "did you mean 'warehouse'?"),
        (SOURCE.replace("source", "sources"), "did you mean 'source'?"),
        (f"{SOURCE}warehouse = 'x'", "belongs above the first [[source]]"),
        (f"{SOURCE}{SOURCE}end = 2019", "source 2: end must be a date"),
        (f"{SOURCE}end = 2019-01-01", "start is after end"),
        (f"{SOURCE}bbox = [1, 2, 3]", "bbox must be four numbers"),
        (
            f"{SOURCE}bbox = [1, 2, 3, 4]\nplaces = 'monitors.csv'",
            "only one of `places` and `bbox`",
        ),
        (f"{SOURCE}radius_km = 5", "`radius_km` needs `places`"),
        (f"{SOURCE}level = 2", "`level` is not for MCD19A2"),
        (f"{SOURCE}collection = 7", "not read yet"),
        (SOURCE.replace("MCD19A2", "MODIS"), "source 1: the product must be one of"),
        (SOURCE.replace("MCD19A2", "AERONET"), "needs `sites`, `bbox` or `places`"),
        ("[[source]]\nproduct = 'MCD19A2'", "it needs a start"),
        (f'{SOURCE}places = "C:\\Users\\me.csv"', "'single quotes'"),
        ("", "no [[source]]"),
    ],
)
def test_a_wrong_file_gets_one_line_and_changes_nothing(study, text, said):
    study.file.write_text(text)
    with pytest.raises(aodlake.UsageError) as caught:
        study.sync()
    assert str(caught.value).startswith(str(study.file)) and said in str(caught.value)
    assert not study.root.exists() and study.archive.requests == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_dry_run_of_a_file_from_windows(study, tmp_path, encoding):
    study.offer_days(1, 2)
    study.ask("start = '2020-01-01'\nend = 2020-01-03 # é", top="warehouse = 'india'")
    study.file.write_bytes(study.file.read_text().replace("\n", "\r\n").encode(encoding))
    report = json.loads(cli("sync", study.file, "--dry-run", "--json", cwd=tmp_path.parent).stdout)
    size = sum(map(len, study.archive.files.values()))
    assert (report["wanted"], report["bytes_to_download"]) == (4, size)
    assert report["warehouse"] == str(tmp_path / "india") and not (tmp_path / "india").exists()
    assert cli("sync", "--dry-run", cwd=tmp_path).stdout.startswith(
        "MCD19A2: 4 granules to download ("
    )
    assert study.archive.downloads() == []
