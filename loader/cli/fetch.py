"""The commands `fetch` and `sync`."""

import json
from typing import Any

import click

from .. import api
from ..errors import in_bytes, in_words
from ..products import DOWNLOAD_NAMES, nothing_listed
from ..progress import display
from .common import (
    jobs_option,
    json_option,
    places_options,
    report_line,
    say,
    say_each,
    wait_option,
    warehouse_option,
)

cmr_option = click.option(
    "--cmr-url", envvar="AODLAKE_CMR_URL", metavar="URL", help="Another CMR server."
)
aeronet_option = click.option(
    "--aeronet-url", envvar="AODLAKE_AERONET_URL", metavar="URL", help="Another AERONET server."
)
noaa_option = click.option(
    "--noaa-url",
    envvar="AODLAKE_NOAA_URL",
    metavar="URL",
    help="Another server for GOES, on which NOAA's buckets are folders.",
)


@click.command(epilog=f"PRODUCT is {in_words([*DOWNLOAD_NAMES, 'AERONET'])}.")
@click.argument("product")
@click.option("--to", "folder", required=True, metavar="DIR", help="Download into this folder.")
@click.option("--start", metavar="YYYY-MM-DD", help="First day, in UTC.")
@click.option("--end", metavar="YYYY-MM-DD", help="Last day. Default: today.")
@click.option(
    "--last", metavar="3d", help="Instead of dates: so many days (d) or hours (h) to now."
)
@click.option(
    "--bbox", metavar="W,S,E,N", help="Only granules that touch this box, or AERONET sites in it."
)
@click.option("--tile", "tiles", multiple=True, metavar="hHHvVV", help="Only this MAIAC tile.")
@places_options
@click.option("--collection", metavar="VERSION", help="Such as 061, 6.1, 6.1NRT or V5-00.")
@click.option(
    "--site", "sites", multiple=True, metavar="NAME", help="This AERONET site. It may be repeated."
)
@click.option(
    "--level", type=float, metavar="1.5", help="AERONET's level: 1, 1.5 or 2. Default: 1.5."
)
@click.option("--sector", metavar="NAME", help="For GOES: conus, the default, or full-disk.")
@click.option("--every", metavar="1h", help="For GOES: only the first scan of each such interval.")
@click.option("--dry-run", is_flag=True, help="List the files and their total size.")
@cmr_option
@aeronet_option
@noaa_option
@warehouse_option
@json_option
def fetch(product: str, folder: str, dry_run: bool, as_json: bool, **options: Any) -> None:
    """Download granules that neither the folder nor the warehouse has.

    The Earthdata login comes from ~/.netrc, from $EARTHDATA_USERNAME and $EARTHDATA_PASSWORD,
    or as $EARTHDATA_TOKEN. GOES and AERONET need none.
    """
    with display() as observer:
        report = api.fetch_granules(product, folder, dry_run=dry_run, observer=observer, **options)
    say_each("failed", report.failures.items())
    if not report.found and product.upper() == "AERONET":
        say("AERONET has no such observations; check the dates, the place and --level")
    elif not report.found:
        say(nothing_listed(product))
    total = in_bytes(sum(granule.approximate_size or 0 for granule in report.wanted))
    if as_json:
        report_line(json.dumps(report.to_dict()))
    elif dry_run:
        for granule in report.wanted:
            known = granule.approximate_size
            report_line(f"{granule.file_name}  {in_bytes(known) if known else 'size unknown'}")
        report_line(f"would download {len(report.wanted):,} files ({total}), have {report.held:,}")
    else:
        report_line(
            f"downloaded {len(report.downloaded):,} files ({in_bytes(report.bytes)}), "
            f"had {report.held:,}, failed {len(report.failures):,}"
        )
    raise SystemExit(1 if report.failures else 0)


@click.command()
@click.argument("file", required=False)
@click.option("-w", "--warehouse", metavar="DIR", help="In place of the one that the file names.")
@click.option(
    "--dry-run", is_flag=True, help="Give the granules, their bytes and the likely size on disk."
)
@jobs_option
@cmr_option
@aeronet_option
@noaa_option
@wait_option
@json_option
def sync(file: str | None, as_json: bool, **options: Any) -> None:
    """Make the warehouse hold what a study's file asks for. FILE is aodlake.toml by default.

    \b
    [[source]]
    product = "MCD19A2"
    start = 2015-01-01
    end = 2024-12-31         # leave out to follow the present
    places = "monitors.csv"  # or bbox = [68, 6, 98, 37]
    radius_km = 10

    The Earthdata login is as for `fetch`.
    """
    with display() as observer:
        report = api.sync(file, observer=observer, **options)
    say_each("warning", report.warnings)
    say_each("failed", report.failures)
    report_line(json.dumps(report.to_dict()) if as_json else report.summary())
    raise SystemExit(1 if report.failures else 0)
