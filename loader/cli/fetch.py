"""The command `fetch`."""

import json
from typing import Any

import click

from .. import api
from ..errors import in_words
from ..products import DOWNLOAD_NAMES
from ..progress import display
from .common import (
    json_option,
    places_option,
    radius_option,
    report_line,
    say,
    say_each,
    size,
    warehouse_option,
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
@places_option
@radius_option
@click.option("--collection", metavar="VERSION", help="Such as 061, 6.1, 6.1NRT or V5-00.")
@click.option(
    "--site", "sites", multiple=True, metavar="NAME", help="This AERONET site. It may be repeated."
)
@click.option(
    "--level", type=float, metavar="1.5", help="AERONET's level: 1, 1.5 or 2. Default: 1.5."
)
@click.option("--dry-run", is_flag=True, help="List the files and their total size.")
@click.option("--cmr-url", envvar="AODLAKE_CMR_URL", metavar="URL", help="Another CMR server.")
@click.option(
    "--aeronet-url", envvar="AODLAKE_AERONET_URL", metavar="URL", help="Another AERONET server."
)
@warehouse_option
@json_option
def fetch(product: str, folder: str, dry_run: bool, as_json: bool, **options: Any) -> None:
    """Download granules that neither the folder nor the warehouse has.

    The Earthdata login comes from ~/.netrc, from $EARTHDATA_USERNAME and $EARTHDATA_PASSWORD,
    or as $EARTHDATA_TOKEN. AERONET needs none.
    """
    with display() as observer:
        report = api.fetch_granules(product, folder, dry_run=dry_run, observer=observer, **options)
    say_each("failed", report.failures.items())
    if not report.found and product.upper() == "AERONET":
        say("AERONET has no such observations; check the dates, the place and --level")
    elif not report.found:
        say("CMR lists no such granules; check the dates, the place and --collection")
    total = size(sum(granule.approximate_size or 0 for granule in report.wanted))
    if as_json:
        report_line(json.dumps(report.to_dict()))
    elif dry_run:
        for granule in report.wanted:
            known = granule.approximate_size
            report_line(f"{granule.file_name}  {size(known) if known else 'size unknown'}")
        report_line(f"would download {len(report.wanted):,} files ({total}), have {report.held:,}")
    else:
        report_line(
            f"downloaded {len(report.downloaded):,} files ({size(report.bytes)}), "
            f"had {report.held:,}, failed {len(report.failures):,}"
        )
    raise SystemExit(1 if report.failures else 0)
