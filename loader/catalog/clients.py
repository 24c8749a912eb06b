"""Connection settings for BI tools, ready to paste."""

import json
from urllib.parse import quote

from .connection import SETTINGS


def sqlalchemy_url(catalog: str) -> str:
    options = "&".join(f"{k}={v}" for k, v in ({"access_mode": "read_only"} | SETTINGS).items())
    # Spaces and accents pass as they are; only what would end the path is escaped.
    path = "".join(quote(c) if c in "?%" else c for c in catalog)
    return f"duckdb:///{path}?{options}"


def settings_text(catalog: str) -> str:
    pairs = [f"{name}={value}" for name, value in SETTINGS.items()]
    properties = "\n".join(f"  Property:    {pair}" for pair in ["duckdb.read_only=true", *pairs])
    odbc_path = "{" + catalog.replace("}", "}}") + "}" if ";" in catalog else catalog
    return f"""\
Catalog: {catalog}
Open it read-only: a client that opens it for writing locks the others out.

SQLAlchemy and Superset (driver: duckdb-engine)
  URI:         {sqlalchemy_url(catalog)}

JDBC: DBeaver, Tableau, Metabase
  URL:         jdbc:duckdb:{catalog}
{properties}

ODBC: Power BI
  Connection:  Driver={{DuckDB Driver}};Database={odbc_path};access_mode=read_only;{";".join(pairs)}

Python
  duckdb.connect({catalog!r}, read_only=True, config={json.dumps(SETTINGS)})
"""
