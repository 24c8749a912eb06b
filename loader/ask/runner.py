"""Running a query so that it can be cancelled, is retried when it should be, and fails in a line."""

import itertools
import re
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from typing import TypeVar

import duckdb

from ..catalog import describe
from ..catalog.interrupts import interruptible
from ..catalog.templates import public_macros
from ..errors import QueryError
from ..products import TABLES
from ..summaries import files as summary_files
from ..warehouse import tree, unkept
from ..warehouse.index import signature
from ..warehouse.layout import Warehouse
from ..warehouse.swap import last_swap

T = TypeVar("T")

ATTEMPTS = 10
BAD_ARGUMENTS = (duckdb.ProgrammingError, duckdb.DataError)
_MIB_PER_THREAD = 512  # with less, the map of a whole tile takes several times as long
_FILE_TROUBLE = re.compile(r"parquet|thrift|TProtocol|zstd|lz4|magic bytes|page ", re.IGNORECASE)


@dataclass(frozen=True)
class Runner:
    """A connection whose queries can be cancelled, and are retried if the warehouse changes."""

    connection: duckdb.DuckDBPyConnection
    warehouse: Warehouse | None

    def spill_early(self, mib_per_thread: int = _MIB_PER_THREAD) -> None:
        """Have a large query spill to disk long before DuckDB would, which takes four fifths of the memory."""
        [(threads, limit)] = self.connection.execute(
            "select current_setting('threads'), current_setting('memory_limit')"
        ).fetchall()
        number, unit = limit.split()
        mib = mib_per_thread * max(threads, 2)
        if mib < float(number) * {"MiB": 1, "GiB": 2**10, "TiB": 2**20}.get(unit, 0):
            self.connection.execute(
                "set variable _full_limit = coalesce(getvariable('_full_limit'), current_setting('memory_limit'));"
                f"set memory_limit = '{mib}MiB'; set variable _own_limit = current_setting('memory_limit')"
            )

    def _lift_own_limit(self) -> bool:
        """Lift the limit of `spill_early`, for a query that cannot spill. Say whether it was in force."""
        is_own = "select getvariable('_own_limit') = current_setting('memory_limit')"
        with suppress(duckdb.Error):  # the user's own transaction has failed
            if self.connection.execute(is_own).fetchall()[0][0]:
                # In DuckDB 1.5, `reset` changes the setting and leaves the limit in force.
                self.connection.execute(
                    "set memory_limit = getvariable('_full_limit'); reset variable _own_limit"
                )
                return True
        return False

    def run(self, work: Callable[[], T], can_retry: Callable[[], bool] = lambda: True) -> T:
        """Run `work`, and run it again if it fails while the warehouse changes.

        A file that is replaced under a query can give any error at all, so the text is no guide.
        """
        for attempt in itertools.count(1):
            before, compacted = self._folders(), self._last_compaction()
            try:
                result = interruptible(self.connection, work)
            except BrokenPipeError:
                raise
            except (duckdb.Error, OSError, UnicodeError) as error:  # pyarrow passes some on
                if "Out of Memory" in str(error) and can_retry() and self._lift_own_limit():
                    continue
                has_changed = self._folders() != before
                if not (has_changed and attempt < ATTEMPTS and can_retry()):
                    raise QueryError(self._message(error, has_changed)) from error
                time.sleep(0.05 * attempt)
            else:
                if self._last_compaction() == compacted:
                    break
                if not (attempt < ATTEMPTS and can_retry()):
                    raise QueryError(
                        "`aodlake compact` moved files during this query, which may have missed them; run it again"
                    )
        return result

    def _folders(self) -> dict[str, str]:
        """Give the signature of each month's folder and summary.

        Replacing, adding or deleting a file changes its folder's signature.
        """
        if not self.warehouse:
            return {}
        found = [tree.month_folders(self.warehouse, table) for table in TABLES]
        found.append(
            {f"summary of {k}": v for k, v in summary_files.present(self.warehouse, TABLES).items()}
        )
        return {folder: signature(status) for own in found for folder, status in own.items()}

    def _last_compaction(self) -> str | None:
        return last_swap(self.warehouse) if self.warehouse else None

    def cure_if_unkept(self, text: str) -> str | None:
        """Give the cure for a column that this name or error asks for, if it was not kept."""
        lacks = unkept.columns(self.warehouse) if self.warehouse else {}
        words = re.findall(r"\w+", text.partition("\n")[0].lower())
        own = (
            unkept.cure(t, name) for t, names in lacks.items() for name in names if name in words
        )
        return next(own, None)

    def _message(self, error: Exception, has_changed: bool) -> str:
        if isinstance(error, duckdb.BinderException) and (cure := self.cure_if_unkept(str(error))):
            return cure
        message = _explain(self.connection, str(error))
        if isinstance(error, duckdb.OutOfMemoryException):
            return f"{message}; narrow the query, or give it more memory"
        if isinstance(
            error, duckdb.BinderException | duckdb.CatalogException | duckdb.ParserException
        ):
            return message
        if has_changed:
            return f"{message}; the warehouse changed while the query ran, so run it again"
        return message + ("; run `aodlake verify`" if _FILE_TROUBLE.search(message) else "")


def _explain(connection: duckdb.DuckDBPyConnection, message: str) -> str:
    lines = [line.strip() for line in message.split("\n\nLINE ")[0].splitlines() if line.strip()]
    first = re.sub(
        r"^(Binder|Catalog|Invalid Input|Parser|IO) Error: ", "", lines[0] if lines else ""
    )
    macros = public_macros()
    if match := re.search(r'No files found .*/places/(.*)\.polygons\.parquet"', first):
        return (
            f'no polygons called "{match[1]}"; see `aodlake places list` and `aodlake places add`'
        )
    if match := re.search(r"\^(\w+)\$\|the source needs this column", first):
        cure = (
            "or ask for the quality all" if match[1].startswith("is_") else "or do not ask about it"
        )
        return f"the source has no column {match[1]}, which your arguments test; add it, {cure}"
    if "Unnamed parameters cannot come after named" in first:
        return "give each argument as name := value, with a colon, as in quality := 'best'"
    if match := re.search(r'(?:Referenced column|have a column named) "([^"]+)"', first):
        if "FROM clause is missing" in first and match[1] in describe.arguments():
            return f"write {match[1]} := value, with a colon, to give a macro that argument"
        return f'no column "{match[1]}" here; {_column_hint(connection, match[1], message)}'
    if match := re.search(r"(Table|Function) with name \"?([^\s\"]+)\"? does not exist", first):
        if match[2] in macros:
            return (
                f"{match[2]} is a macro; write {match[2]}(), and see `aodlake describe {match[2]}`"
            )
        names = [*describe.relations(connection), *(f"{name}()" for name in macros)]
        if close := get_close_matches(match[2], names, n=1):
            return f'no view or macro "{match[2]}"; did you mean {close[0]}?'
        if match[1] == "Table":
            return f'no view "{match[2]}"; `aodlake describe` lists them, and `aodlake places add` adds places'
    if (match := re.search(r"Macro \"?(\w+)", first)) and match[1] in macros:
        arguments = ", ".join(macros[match[1]].parameters)
        return f"wrong arguments for {match[1]}(), which takes {arguments}, each as name := value"
    return " ".join([first, *lines[1:2]])


def _column_hint(connection: duckdb.DuckDBPyConnection, name: str, message: str) -> str:
    owners = connection.execute(
        "select distinct table_name from duckdb_columns() where column_name = ? and not internal order by 1",
        [name.lower()],
    ).fetchall()
    if owners:
        return f"it is in {', '.join(owner for (owner,) in owners[:4])}"
    offered = re.findall(
        r'"(?:\w+\.)?(\w+)"', message.partition("Candidate bindings")[2].split("\n")[0]
    )
    close = get_close_matches(name, offered, n=1, cutoff=0.4) or get_close_matches(
        name, describe.column_names(connection), n=1
    )
    if close:
        return f"did you mean {close[0]}?"
    return "text goes in 'single quotes', and `aodlake describe VIEW` lists columns"
