"""Apache Superset, on loopback, connects with the printed URI and draws the seasons."""

import json
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx
import matplotlib.image
import numpy as np
import pytest
from helpers import cli
from playwright.sync_api import sync_playwright
from pytest import approx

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
    admin = f"--username admin --firstname a --lastname a --email admin@example.org --password {PASSWORD}"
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


def test_a_seasonal_chart(superset, demo_warehouse, demo, tmp_path):
    api = httpx.Client(base_url=f"{superset}/api/v1", timeout=120)

    def post(path, **body):
        reply = api.post(path, json=body)
        assert reply.is_success, reply.text
        return reply.json()

    token = post("/security/login", username="admin", password=PASSWORD, provider="db")[
        "access_token"
    ]
    api.headers["Authorization"] = f"Bearer {token}"
    uri = re.search(r"duckdb:///\S+", cli("catalog", "-w", demo_warehouse).stdout)[0]
    database = post("/database/", database_name="aodlake", sqlalchemy_uri=uri)["id"]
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

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("chromium-browser"),
            args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-quic"],
        )
        page = browser.new_page(viewport={"width": 1100, "height": 600})
        page.request.post(f"{superset}/login/", form={"username": "admin", "password": PASSWORD})
        with page.expect_response("**/api/v1/chart/data*", timeout=120_000) as answered:
            page.goto(f"{superset}/explore/?slice_id={chart}&standalone=1")
        drawn = answered.value.json()["result"][0]["data"]
        page.wait_for_selector("canvas")
        page.wait_for_timeout(2500)  # the bars grow in
        page.screenshot(path=tmp_path / "superset.png")
        browser.close()

    for product, means in demo.sql(
        "select product, list(aod_mean order by first_date) from seasonal() group by 1"
    ).fetchall():
        assert [season[product] for season in sorted(drawn, key=lambda row: row["date"])] == approx(
            means
        )
    pixels = matplotlib.image.imread(tmp_path / "superset.png")[..., :3].reshape(-1, 3)
    _, areas = np.unique(pixels[np.ptp(pixels, axis=1) > 0.15], axis=0, return_counts=True)
    assert (areas > 5000).sum() == 4  # a colour of bars for each product
