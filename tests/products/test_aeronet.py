import json
import re
import shutil
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import aodlake
from aodlake.errors import BadInput
from aodlake.products.aeronet import reader as aeronet
from aodlake.products.aeronet import spectral
from aodlake.products.source import Source
from aodlake.synthetic.aeronet import Observation, aeronet_text
from support.builders import download
from support.helpers import cli, data_files, records, tree_rows


def text(days=(3, 4), aod=0.2, site="Lille", **options):
    """Days of 2020 from 1 February, so that most dates could be read month first."""
    times = (datetime(2020, 1, 31, 15, 4, 5) + timedelta(days=day) for day in days)
    return aeronet_text([Observation(site, 50.6, 3.1, time, aod) for time in times], **options)


def read(tmp_path, content):
    path = tmp_path / "download"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    source = Source(path)
    return [
        row
        for table in aeronet.flatten(source, aeronet.identify(source))
        for row in table.to_pylist()
    ]


def test_the_real_files(real):
    assert real.sql(
        "select site, level, averaging, count(*) from aeronet group by all order by 1"
    ).fetchall() == [
        ("GSFC", 1.5, "all_points", 11),
        ("Itajuba", 2.0, "all_points", 63),
        ("Mount_Wilson", 1.5, "all_points", 114),
        ("Rio_Branco", 1.5, "daily", 3464),
        ("Tucson", 1.5, "all_points", 3),
    ]
    for site, aod in (("Tucson", 0.214905), ("Itajuba", 0.030875)):
        [first] = records(real, f"from aeronet where site = '{site}' order by observed_at limit 1")
        assert (first["aod_550"], first["aod_550_method"]) == (approx(aod, abs=1e-6), "quadratic")
    assert (first["observed_at"], first["aod_500"], first["aod_865"]) == (
        datetime(2016, 9, 21, 16, 56, 3),
        0.035849,
        None,
    )


def test_other_real_products_are_refused_by_name(real):
    reasons = " ".join(reason for (reason,) in real.sql("select reason from failures").fetchall())
    assert all(f"an AERONET {kind}" in reasons for kind in ("Version 2", "SDA", "inversion"))


@given(st.lists(st.floats(0.005, 5), min_size=4, max_size=4))
def test_the_fit_equals_polyfit(values):
    wavelengths = (440, 500, 675, 870)
    [aod], _ = spectral.aod_at_550(
        {nm: np.array([v]) for nm, v in zip(wavelengths, values, strict=True)}, np.array([1.0])
    )
    assert aod == approx(
        np.exp(np.polyval(np.polyfit(np.log(wavelengths), np.log(values), 2), np.log(550)))
    )


def test_fallbacks_are_recorded(lake):
    lines = text(days=range(5)).splitlines()
    for line, lost in zip(
        range(7, 12), [(), (500,), (440, 500), (675, 870, 1020), (440, 500, 675, 380)], strict=True
    ):
        cells = lines[line].split(",")
        for nm in lost:
            cells[lines[6].split(",").index(f"AOD_{nm}nm")] = "-999." if nm != 500 else "-0.001"
        lines[line] = ",".join(cells)
    (lake.inbox / "a.lev20").write_text("\n".join(lines))
    got = lake.filled().sql("select aod_550_method, aod_550 from aeronet order by date").fetchall()
    methods = ("quadratic", "quadratic_of_three", "interpolated", "extrapolated")
    assert got == [*((method, approx(0.2, abs=2e-6)) for method in methods), ("none", None)]


def semicolons(content):
    return re.sub(r"(?<=\d)\.(?=[\d;])", ",", content.replace(",", ";"))


RESAVED = {
    "bom": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": lambda t: t.encode("utf-16-be"),
    "code page": lambda t: t.replace("Contact: none", "Contact: José Müller").encode("cp1252"),
    "crlf": lambda t: t.replace("\n", "\r\n"),
    "cr": lambda t: t.replace("\n", "\r"),
    "semicolons": semicolons,
    "padded": lambda t: t.replace("\n", ",,,\n,,,,\n\n"),
    "quoted": lambda t: "".join('"' + line.replace(",", '","') + '"\n' for line in t.splitlines()),
    "day first": lambda t: re.sub(r"(\d\d):(\d\d):(\d{4})", r"\1/\2/\3", t),
    "month first": lambda t: re.sub(r"0(\d):0(\d):(\d{4})", r"\2/\1/\3", t),
    "iso": lambda t: re.sub(r"(\d\d):(\d\d):(\d{4})", r"\3-\2-\1", t),
    "twelve-hour clock": lambda t: t.replace("15:04:05", "3:04:05 PM"),
    "columns reversed": lambda t: "".join(
        ",".join(line.split(",")[::-1]) + "\n" for line in t.splitlines()
    ),
    "html": lambda t: "<html><body>\n" + t.replace("\n", "<br>\n") + "</body></html>\n",
}


@pytest.mark.parametrize("change", RESAVED)
def test_a_resaved_file_gives_the_same_rows(tmp_path, change):
    original = read(tmp_path, text())
    assert [row["observed_at"] for row in original] == [
        datetime(2020, 2, day, 15, 4, 5) for day in (3, 4)
    ]
    assert read(tmp_path, RESAVED[change](text())) == original


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (text().replace("03:02:2020", "02:03:2020"), "line 8: the date '02:03:2020'"),
        (text().replace("03:02:2020", "3:35:40"), "line 8: the date '3:35:40' is not"),
        (
            text().replace("03:02:2020", "03/02/2020").replace("Day_of_Year", "X"),
            "day or month first",
        ),
        (text().replace("15:04:05", "15:04"), "the time '15:04'"),
        (text().replace("50.600000", "50600000"), "Site_Latitude"),
        (semicolons(text()).replace("1,000000", "1.000.000"), "not a number"),
        (text()[:-30], "line 9: 15 values under 17 column names"),
        (text().replace("Lille", "São_Paulo").encode("cp1252"), "legacy code page"),
        (text().replace("lev20", "lev99"), "lev99"),
        (text().replace("AOD_1020nm", "AOD_1020nm-Total"), "total optical depth"),
        (text().replace("AOD_1020nm", "AOT_1020"), "an AERONET Version 2"),
        (text().replace("AOD_1020nm", "Total_AOD_500nm[tau_a]"), "an AERONET SDA"),
        (text().replace("AOD Level", "Almucantar Inversion Level"), "an AERONET inversion"),
        (text()[:90], "no line of column names"),
        (text() + "9" * 70_000, "over the limit"),
    ],
    ids=range(15),
)
def test_what_could_be_misread_is_refused(tmp_path, content, cause):
    with pytest.raises(BadInput, match=re.escape(cause)):
        read(tmp_path, content)


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (2, 1, 0), None])
def test_overlapping_downloads(lake, order):
    downloads = [
        text(range(0, 40), 0.1, level="1.5"),
        text(range(20, 35), 0.2),
        text(range(30, 50), 0.1, level="1.5") + text(range(3), site="Paris", daily=True),
    ]
    for index in order or range(3):
        (lake.inbox / f"{index}.txt").write_text(downloads[index])
        if order:
            lake.load()
    lake.load()
    assert tree_rows(
        lake.root, "aeronet", "site, averaging, level, count(*), round(avg(aod_550), 4)"
    ) == [
        ("Lille", "all_points", 1.5, 35, 0.1),
        ("Lille", "all_points", 2.0, 15, 0.2),
        ("Paris", "daily", 2.0, 3, 0.2),
    ]
    assert lake.rows('select count(*), sum("rows") from granules') == [(3, 53)]
    assert (lake.load().skipped, aodlake.verify(lake.root).problems) == (3, [])


def test_a_download_that_is_overwritten_loses_no_history(lake):
    for days, aod in (((1, 2), 0.1), ((2, 3), 0.3)):
        (lake.inbox / "latest.dat").write_text(text(days, aod))
        lake.load()
    assert lake.rows("select round(aod_550, 3) from aeronet order by date") == [
        (0.1,),
        (0.3,),
        (0.3,),
    ]


def test_zips_empty_replies_and_strangers(lake):
    with zipfile.ZipFile(lake.inbox / "site.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.tot_lev20", text(aod=9).replace("AOD_1020nm", "AOD_1020nm-Total"))
        archive.writestr("a.lev20", text())
        archive.writestr("Data_Use_Policy.txt", "Please cite AERONET Version 3.")
    (lake.inbox / "none.dat").write_text("AERONET Data Download (Version 3 Direct Sun)\n")
    (lake.inbox / "README.md").write_text("AERONET Version 3 files go here.\nMore text.\n")
    (lake.inbox / "cut.zip").write_bytes((lake.inbox / "site.zip").read_bytes()[:-40])
    report = lake.load()
    assert (report.loaded, report.rows, report.skipped) == (1, 2, 1)
    assert [(note.path[-7:], note.reason[:11]) for note in report.failures] == [
        ("cut.zip", "damaged zip")
    ]


def test_bbox(lake):
    (lake.inbox / "a.lev20").write_text(text())
    assert (lake.load(bbox="0,0,1,1").loaded, lake.load(bbox="0,0,1,1").skipped) == (1, 1)
    assert lake.load(bbox="3,50,4,51", force=True).rows == 2


def with_column(content, name, value):
    lines = content.splitlines()
    return "\n".join([*lines[:6], f"{lines[6]},{name}", *(f"{line},{value}" for line in lines[7:])])


@pytest.mark.parametrize("order", [1, -1])
def test_the_level_wins_and_then_the_later_processing(lake, order):
    downloads = [
        with_column(text([3], 0.1, level="2.0"), "Last_Date_Processed", "01:03:2020"),
        with_column(text([3, 4], 0.2, level="1.5"), "Last_Date_Processed", "01:06:2020"),
        with_column(text([3, 4], 0.3, level="1.5"), "Last_Date_Processed", "02:04:2020"),
    ]
    for content in downloads[::order]:
        (lake.inbox / "latest.dat").write_text(content)
        lake.load()
    assert lake.rows("select round(aod_550, 3) from aeronet order by date") == [(0.1,), (0.2,)]


def test_the_web_services_layout(tmp_path):
    """It has several sites, and nothing above the columns says how it is averaged."""
    lines = (text(site="Lille") + text(site="Paris")).splitlines()
    names = lines[6].replace("AERONET_Site_Name", "AERONET_Site")
    rows = [f"{line},34.6" for line in lines if line[0].isdigit()]
    banner = "AERONET Data Download (Version 3 Direct Sun)"
    got = read(tmp_path, "\n".join([banner, f"{names},Day_of_Year(Fraction)", *rows]))
    assert [(row["site"], row["averaging"]) for row in got[1:3]] == [
        ("Lille", "all_points"),
        ("Paris", "all_points"),
    ]


def test_a_forced_box_that_leaves_a_site_out(lake):
    (lake.inbox / "a.lev20").write_text(text(range(0, 90, 10)))
    lake.load()
    assert lake.load(bbox="0,0,1,1", force=True).warnings == []
    assert (lake.rows("from aeronet"), aodlake.verify(lake.root).problems) == ([], [])
    (lake.inbox / "b.lev20").write_text(download([0]))
    assert lake.load(bbox="0,0,1,1").counts() == {
        **{"loaded": 1, "replaced": 0, "skipped": 1, "failed": 0, "rows": 1}
    }


def test_footers_follow_the_rows_and_not_the_downloads(lake):
    for day in range(6):
        (lake.inbox / f"{day}.lev20").write_text(download(range(-60, day + 1), aod=0.1 + day / 10))
        assert lake.load().loaded == 1
    manifests = [
        json.loads(pq.read_metadata(f).metadata[b"aodlake"]) for f in data_files(lake.root)
    ]
    assert [len(manifest["granules"]) for manifest in manifests] == [1, 1, 1]
    shutil.rmtree(lake.root / ".aodlake")
    assert (lake.load().skipped, aodlake.verify(lake.root).problems) == (6, [])
    assert lake.rows("select count(*), round(min(aod_550), 3) from aeronet") == [(66, 0.6)]


def test_refilling_a_lost_month_leaves_later_downloads_in_the_others(lake):
    (lake.inbox / "a.lev20").write_text(download([0, 1, 30], aod=0.1))
    lake.load()
    (lake.inbox / "b.lev20").write_text(download([1], aod=0.5))
    lake.load()
    data_files(lake.root)[1].unlink()
    assert lake.load().loaded == 1
    assert lake.rows("select round(aod_550, 3) from aeronet order by date") == [
        (0.1,),
        (0.5,),
        (0.1,),
    ]


def test_a_forced_box_that_was_cut_short_is_warned_of_and_can_be_finished(lake):
    (lake.inbox / "a.lev20").write_text(download([0, 40]))
    lake.load()
    later = data_files(lake.root)[1]
    content = later.read_bytes()
    lake.load(bbox="5,5,6,6", force=True)
    later.write_bytes(content)
    assert "mixes rows loaded with" in cli("status", "-w", lake.root).stderr
    assert (lake.load(bbox="5,5,6,6", force=True).warnings, lake.rows("from aeronet")) == ([], [])


@pytest.mark.parametrize("form", ["write.csv", "write.csv2", "write.table", "xlsx"])
def test_saved_by_r_or_as_a_workbook(lake, form):
    text = download([0, 1], aod=0.25)
    (lake.inbox / "plain.lev20").write_text(download([0, 1], aod=0.25, site="B"))
    rows = [line.split(",") for line in text.splitlines()]
    if form == "xlsx":
        book = openpyxl.Workbook()
        book.active.append(["Notes on the site"])
        sheet = book.create_sheet("data")
        for row in rows[:7]:
            sheet.append(row)
        for day, clock, *cells in rows[7:]:
            typed = [cell if cell[0].isalpha() else float(cell) for cell in cells]
            sheet.append([day, time.fromisoformat(clock), *typed])
        book.save(lake.inbox / "site.xlsx")
    else:
        names = [re.sub(r"^(?=\d)", "X", re.sub(r"\W", ".", name)) for name in rows[6]]
        lines = [
            [
                f'"{name}"'
                for name in [""][: form != "write.table"] + names + ["Day_of_Year.Fraction."]
            ]
        ]
        for n, row in enumerate(rows[7:], start=1):
            cells = [cell.replace("-999.", "NA") for cell in [*row, "15.5"]]
            lines.append(
                [f'"{n}"', *(cell.replace(".", ",") if form[-1] == "2" else cell for cell in cells)]
            )
        delimiter = {"write.csv": ",", "write.csv2": ";", "write.table": "\t"}[form]
        (lake.inbox / "site.csv").write_text("".join(delimiter.join(line) + "\n" for line in lines))
    sites = lake.filled().sql(
        "select list(site), * exclude (site, granule_id) from aeronet group by all"
    )
    assert [sorted(row[0]) for row in sites.fetchall()] == [["A", "B"]] * 2


def test_sound_files_of_other_kinds_are_named_and_not_sent_back(lake):
    top = "\n".join(download([0]).splitlines()[:5])
    texts = {
        "monthly means": f"{top}\nUNITS can be found at\nMonth,AOD_500nm\n2000-JUL,0.1\n",
        "Maritime Aerosol Network": "Version 3; Level 2.0 Maritime Aerosol Network (MAN)\nA ship\n"
        "Date(dd:mm:yyyy),Time(hh:mm:ss),Latitude,AOD_500nm\n01:01:2020,12:00:00,1,0.1\n",
    }
    for kind, text in texts.items():
        (lake.inbox / kind).write_text(text)
    failures = lake.load().failures
    assert len(failures) == 2
    assert all(
        f"AERONET {Path(path).name} file" in why and "again" not in why for path, why in failures
    )


def test_the_re_saved_and_other_kinds_of_case(granules, lake):
    report = aodlake.load(granules.parent / "cases" / "aeronet", lake.root)
    assert [note.reason.split()[2] for note in report.failures] == ["Maritime", "monthly"]
    assert (report.passed_over, lake.rows("select count(*) from aeronet")) == ([], [(10,)])
