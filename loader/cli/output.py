"""Where a command's result goes, and in which form."""

import shutil
import sys
from typing import TYPE_CHECKING

from ..ask.result import Result
from ..ask.writers import TEXT_FORMS, files, text
from ..errors import UsageError
from .common import say

if TYPE_CHECKING:
    from ..ask.scripts import Script

SCREEN_ROWS = 100


class Output:
    def __init__(self, form: str | None = None, file: str | None = None) -> None:
        self._file, self._form = None, form or "table"
        if file and file != "-":
            self._file, self._form = files.destination(file, form)
        elif self._form not in TEXT_FORMS:
            raise UsageError(f"--format {self._form} needs -o FILE")
        self._has_printed = False

    def run_sql(self, script: "Script", sql: str) -> None:
        """A table on stdout shows every statement's result. Any other output holds only the last."""
        for result in script.run(sql, shows_all=self._form == "table" and not self._file):
            if isinstance(result, str):
                sys.stdout.write(result)
            elif not self.show(result) and any(
                r.name == "aeronet_matches" for r in result.origin.requests
            ):
                say("To see why, give aeronet_losses() the arguments of aeronet_matches().")

    def show(self, result: Result) -> bool:
        """Write a result. Say False if it was printed, and had no rows."""
        if self._file:
            result.save(self._file, self._form)
            return True
        self._has_printed = False
        return result.runner.run(
            lambda: self._print(result),
            lambda: result.origin.is_repeatable and not self._has_printed,
        )

    def _print(self, result: Result) -> bool:
        if self._form == "table" and sys.stdout.isatty():
            rows = result.relation if result.as_typed is None else result.as_typed
            table, note = text.screen_table(rows, shutil.get_terminal_size().columns, SCREEN_ROWS)
            print(table.text, end="", flush=True)
            if note:
                say(note)
            return bool(table.n_rows)
        n_rows = 0
        for chunk in files.chunks(result, self._form):
            self._has_printed, n_rows = True, n_rows + chunk.n_rows
            sys.stdout.write(chunk.text)
        return bool(n_rows)
