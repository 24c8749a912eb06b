"""The shell and the progress bar, on a real terminal."""

import os
import pty
import re
import select
import subprocess
from contextlib import contextmanager

import pytest

from aodlake.cli.shell import is_finished
from support.builders import swath
from support.helpers import AODLAKE


@contextmanager
def terminal(*arguments, home):
    """Yields a function that types keys, and reads until some text has appeared."""
    master, slave = pty.openpty()
    environment = os.environ | {
        "TERM": "xterm",
        "XDG_STATE_HOME": str(home),
        "PROMPT_TOOLKIT_NO_CPR": "1",
        "COLUMNS": "80",
    }

    def own_the_terminal():
        os.login_tty(slave)

    process = subprocess.Popen(
        [*AODLAKE, *map(str, arguments)],
        env=environment,
        preexec_fn=own_the_terminal,
        pass_fds=[slave],
    )

    def converse(keys, expected):
        os.write(master, keys.encode())
        seen = b""
        while expected not in (
            text := re.sub(r"\x1b\[[0-9;?]*[A-Za-z]", "", seen.decode(errors="replace"))
        ):
            assert select.select([master], [], [], 60)[0], text
            seen += os.read(master, 1)
        return text

    try:
        yield converse
        assert process.wait(30) == 0
    finally:
        process.kill()
        os.close(master)
        os.close(slave)


def test_the_shell(empty_warehouse, tmp_path):
    with terminal("sql", "-w", empty_warehouse, home=tmp_path) as converse:
        converse("", "aodlake>")
        converse("select 6 *\r7 as answer;\r", " 42")
        converse("", "aodlake>")
        converse("from explain_mai\t", "ac_qa(")
        converse("8193);\r", "smoke")
        converse("", "aodlake>")
        converse(
            "select 'under' || 'way'; select sum(sin(range)) from range(1000000000000);\r",
            "underway",
        )
        converse("\x03", "cancelled")
        converse("", "aodlake>")
        converse("select nope;\r", "no column")
        converse("", "aodlake>")
        converse("from range(1000000000000);\r", "only the first 100 rows")
        converse("", "aodlake>")
        converse(".quit\r", "")
    assert "+select 6 *\n+7 as answer;" in (tmp_path / "aodlake/history").read_text()


def test_a_progress_bar_on_a_terminal(lake, tmp_path):
    lake.add(swath())
    with terminal("load", lake.inbox, "-w", lake.root, home=tmp_path) as converse:
        assert "1/1" in converse("", "loaded 1 file")


@pytest.mark.parametrize(
    ("text", "runs"),
    [
        ("select 1", False),
        ("select 1; -- x", True),
        ("select ';", False),
        ("select 1 -- ;", False),
        (".describe", True),
    ],
)
def test_when_enter_runs_the_text(text, runs):
    assert is_finished(text) == runs
