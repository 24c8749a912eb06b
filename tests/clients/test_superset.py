"""Apache Superset, on loopback, draws the seasons from the catalog, and our dashboard from PostgreSQL."""

import json
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import matplotlib.image
import numpy as np
import pytest
from playwright.sync_api import TimeoutError as PlaywrightTimeout
from playwright.sync_api import sync_playwright
from pytest import approx

import aodlake
from support.helpers import PROJECT, cli
from support.postgres import address

SUPERSET = Path(sys.prefix, "clients/superset/bin/superset")
PASSWORD = secrets.token_hex(8)
MEAN = {"expressionType": "SQL", "sqlExpression": "sum(aod_sum) / sum(n_pixels)", "label": "AOD"}


@pytest.fixture
def superset(tmp_path):
    settings = {
        "SECRET_KEY": secrets.token_hex(32),
        "WTF_CSRF_ENABLED": False,
        "TALISMAN_ENABLED": False,
    }
    (tmp_path / "config.py").write_text("".join(f"{k} = {v!r}\n" for k, v in settings.items()))
    environment = os.environ | {
        "SUPERSET_CONFIG_PATH": str(tmp_path / "config.py"),
        "SUPERSET_HOME": str(tmp_path),
    }
    admin = f"--username admin --firstname Test --lastname user --email admin@example.org --password {PASSWORD}"
    for step in ("db upgrade", f"fab create-admin {admin}", "init"):
        result = subprocess.run(
            [SUPERSET, *step.split()], env=environment, capture_output=True, text=True
        )
        assert result.returncode == 0, result.stderr[-2000:]
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with (tmp_path / "server.log").open("w") as log:
        command = [SUPERSET, "run", "-h", "127.0.0.1", "-p", str(port), "--with-threads"]
        server = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
    try:
        for _ in range(240):
            with suppress(httpx.TransportError):
                httpx.get(f"http://127.0.0.1:{port}/health")
                break
            time.sleep(0.5)
        yield f"http://127.0.0.1:{port}"
    finally:
        server.kill()
        server.wait()


@pytest.fixture
def api(superset):
    client = httpx.Client(base_url=f"{superset}/api/v1", timeout=120)
    login = {"username": "admin", "password": PASSWORD, "provider": "db"}
    token = client.post("/security/login", json=login).json()["access_token"]
    client.headers["Authorization"] = f"Bearer {token}"
    return client


@contextmanager
def signed_in(superset, width, height):
    """A browser's page that can reach nothing but loopback."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("chromium-browser"),
            args=[
                *("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-quic"),
                *("--use-angle=swiftshader", "--enable-unsafe-swiftshader"),  # WebGL, for the map
            ],
        )
        page = browser.new_page(viewport={"width": width, "height": height})
        page.request.post(f"{superset}/login/", form={"username": "admin", "password": PASSWORD})
        yield page
        browser.close()


def test_our_dashboard(superset, api, postgres, scans, tmp_path):
    aodlake.load(scans / "camp-fire", root := tmp_path / "warehouse")
    aodlake.add_places("monitors", scans / "ground/camp_fire_hourly_pm25.csv", root)
    aodlake.publish(address(postgres), root, places="monitors", period="hour")
    folder = shutil.copytree(PROJECT / "docs/superset", tmp_path / "superset")
    database, place = folder / "databases/aodlake.yaml", "admin:XXXXXXXXXX@{host}:{port}/{dbname}"
    database.write_text(re.sub(r"reader:\S+", place.format(**postgres), database.read_text()))
    bundle = Path(shutil.make_archive(tmp_path / "dashboard", "zip", tmp_path, "superset"))
    passwords = json.dumps({"databases/aodlake.yaml": postgres["password"]})
    reply = api.post(
        "/dashboard/import/",
        files={"formData": (bundle.name, bundle.read_bytes())},
        data={"passwords": passwords},
    )
    assert reply.is_success, reply.text

    with signed_in(superset, 1600, 920) as page:
        replies = []
        page.on("response", lambda reply: replies.append(reply))
        page.goto(f"{superset}/superset/dashboard/aodlake/?standalone=1")
        with suppress(PlaywrightTimeout):
            page.wait_for_function(
                "document.querySelectorAll('.chart-container canvas').length >= 2", timeout=90_000
            )
        page.wait_for_timeout(6000)  # the bars grow in
        page.screenshot(
            path=(picture := os.environ.get("AODLAKE_SCREENSHOT", tmp_path / "dashboard.png"))
        )
        drawn = [r.json()["result"][0]["data"] for r in replies if "/api/v1/chart/data" in r.url]
        page.get_by_role("combobox").nth(1).click(force=True)
        page.keyboard.type(town := "027b1c6b135d09ba_840060530008")
        page.wait_for_timeout(1000)
        page.keyboard.press("Enter")
        with page.expect_response("**/api/v1/chart/data*") as answered:
            page.get_by_role("button", name="Apply filters").click()
        of_the_town = answered.value.json()["result"][0]["data"]

    [places] = [rows for rows in drawn if "outline" in rows[0]]
    wanted = (
        aodlake.query("series", root, places="monitors", period="all", quality="all").df().aod_mean
    )
    assert max(row["any_quality"] for row in places) == approx(max(wanted)) and max(wanted) > 2
    hours = aodlake.query("series", root, places="monitors", period="hour", quality="all").df()
    assert [row["any_quality"] for row in of_the_town] == approx(
        list(hours.aod_mean[hours.name == town])
    )
    [[status]] = [rows for rows in drawn if "age" in rows[0]]
    assert status["product"] == "goes_conus" and status["age"] > 2500
    red, _, blue = matplotlib.image.imread(picture)[:, 280:900, :3].T
    assert (red - blue > 0.15).sum() > 1000  # the map's orange squares


def test_a_seasonal_chart(superset, api, demo_warehouse, demo, tmp_path):
    def post(path, **body):
        reply = api.post(path, json=body)
        assert reply.is_success, reply.text
        return reply.json()

    uri = re.search(r"duckdb:///\S+", cli("catalog", "-w", demo_warehouse).stdout)[0]
    database = post("/database/", database_name="catalog", sqlalchemy_uri=uri)["id"]
    listed = api.get(
        f"/database/{database}/tables/", params={"q": "(schema_name:'catalog.main')"}
    ).json()
    names = {table["value"] for table in listed["result"]}
    assert "aod_seasonal" in names and not any(name.startswith("_") for name in names)
    dataset = post(
        "/dataset/", database=database, schema="catalog.main", table_name="aod_seasonal"
    )["id"]
    look = {
        "viz_type": "echarts_timeseries_bar",
        "x_axis": "date",
        "groupby": ["product"],
        "metrics": [MEAN],
        "show_legend": True,
    }
    source = {"datasource_id": dataset, "datasource_type": "table"}
    chart = post(
        "/chart/",
        slice_name="AOD by season",
        viz_type=look["viz_type"],
        params=json.dumps(look),
        **source,
    )["id"]

    with signed_in(superset, 1100, 600) as page:
        with page.expect_response("**/api/v1/chart/data*", timeout=120_000) as answered:
            page.goto(f"{superset}/explore/?slice_id={chart}&standalone=1")
        drawn = answered.value.json()["result"][0]["data"]
        page.wait_for_selector("canvas")
        page.wait_for_timeout(2500)  # the bars grow in
        page.screenshot(path=tmp_path / "superset.png")

    for product, means in demo.sql(
        "select product, list(aod_mean order by first_date) from seasonal() group by 1"
    ).fetchall():
        assert [season[product] for season in sorted(drawn, key=lambda row: row["date"])] == approx(
            means
        )
    pixels = matplotlib.image.imread(tmp_path / "superset.png")[..., :3].reshape(-1, 3)
    _, areas = np.unique(pixels[np.ptp(pixels, axis=1) > 0.15], axis=0, return_counts=True)
    assert (
        areas > 5000
    ).sum() == 5  # a colour of bars for each of six products, of which one is grey
