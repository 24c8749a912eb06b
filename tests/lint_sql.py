"""Lint the SQL as DuckDB gets it, with every placeholder filled in. `make lint` runs this.

A file that sqlfluff cannot parse is listed, and fails. Layout is judged on the templates instead.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from aodlake.ask.analyses import analyses
from aodlake.catalog import location, templates
from aodlake.catalog.script import unkept_placeholders
from aodlake.warehouse.layout import Warehouse

CONFIG = Path(__file__).parents[1] / ".sqlfluff"
# The one kind of statement that sqlfluff's dialect lacks.
COMMENT_ON_MACRO = re.compile(r"^comment on macro .*\n", re.MULTILINE)


def rendered():
    stored = {"polygon_sets": "[]", "columns_of_the_table": "'{}'"} | unkept_placeholders({})
    texts = {f"sql/{name}": templates.render(name, stored) for name in templates.sql_files()}
    texts["sql/storage/location"] = location.statements(location.CatalogSpec(Warehouse(Path("/w"))))
    return texts | {f"queries/{name}": each.sql for name, each in analyses().items()}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, text in rendered().items():
            (path := Path(folder, f"{name}.sql")).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(COMMENT_ON_MACRO.sub("", text), encoding="utf-8")
        rules = "aliasing,ambiguous,capitalisation,convention,references,structure"
        command = ["lint", "--config", CONFIG, "--rules", rules, "--processes", "2", "."]
        sys.exit(
            subprocess.run([sys.executable, "-m", "sqlfluff", *command], cwd=folder).returncode
        )
