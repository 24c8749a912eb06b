"""The interactive SQL shell."""

import os
import re
from contextlib import suppress
from pathlib import Path

import duckdb
from prompt_toolkit import PromptSession
from prompt_toolkit.completion import WordCompleter
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.lexers import PygmentsLexer
from pygments.lexers.sql import SqlLexer

from ..ask import statements
from ..ask.describing import description
from ..ask.scripts import Script
from ..catalog import describe
from ..errors import AodlakeError
from .common import say
from .output import Output
from .pages import print_description

_HELP = (
    "End a statement with ;  Tab completes, Ctrl-C cancels, Ctrl-D leaves. Try: .describe [NAME]"
)
_QUIT = (".quit", ".exit", "quit", "exit", "\\q")
_KEYWORDS = ("select", "from", "where", "group by", "order by", "limit", "having", "distinct")


def is_finished(text: str) -> bool:
    """Say whether Enter runs the text, rather than starting another line."""
    code = text.strip()
    return not code or code.startswith(".") or code in _QUIT or statements.is_finished(code)


def _completer(connection: duckdb.DuckDBPyConnection) -> WordCompleter:
    kinds = dict.fromkeys(describe.arguments(), "argument")
    kinds |= dict.fromkeys(describe.column_names(connection), "column")
    kinds |= dict.fromkeys(describe.relations(connection), "view")
    kinds |= {f"{name}(": "macro" for name in describe.macros(connection)}
    kinds |= dict.fromkeys(_KEYWORDS, "")
    return WordCompleter(sorted(kinds), ignore_case=True, meta_dict=kinds)


class _History(FileHistory):
    """A history file that keeps no statement which may hold a credential."""

    def store_string(self, string: str) -> None:
        if not re.search(r"secret|passw|token|(access|api)_?key|://\S*[@?]", string, re.IGNORECASE):
            super().store_string(string)


def _history() -> History:
    with suppress(OSError, RuntimeError):  # no home folder, or a read-only one
        folder = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state", "aodlake")
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "history").touch(mode=0o600)
        return _History(folder / "history")
    return InMemoryHistory()


def run_shell(script: Script, output: Output) -> None:
    connection, keys = script.session.connection, KeyBindings()

    @keys.add("enter")
    def run_or_continue(event: KeyPressEvent) -> None:
        if is_finished(event.current_buffer.text):
            event.current_buffer.validate_and_handle()
        else:
            event.current_buffer.insert_text("\n")

    prompt: PromptSession[str] = PromptSession(
        "aodlake> ",
        multiline=True,
        prompt_continuation="     ... ",
        key_bindings=keys,
        history=_history(),
        completer=_completer(connection),
        complete_while_typing=False,
        lexer=PygmentsLexer(SqlLexer),
    )
    say(_HELP)
    while True:
        text = ""
        try:
            text = prompt.prompt().strip()
            command, _, name = text.rstrip(";").partition(" ")
            if command in _QUIT:
                return
            if command in (".describe", ".tables"):
                print_description(description(connection, name.strip() or None))
            elif command.startswith("."):
                say(_HELP)
            elif command:
                output.run_sql(script, text)
        except EOFError:
            return
        except AodlakeError as error:
            say(f"error: {error}")
        except KeyboardInterrupt as stop:
            if type(stop) is not KeyboardInterrupt:  # SIGTERM
                raise
            if text:
                say("cancelled")
