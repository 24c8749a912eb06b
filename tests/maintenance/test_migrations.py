"""Format versions: upgrading an older warehouse, and refusing a newer one."""

import json
from functools import partial

import pytest

from aodlake.maintenance import migrations
from aodlake.warehouse import layout
from support import faulty
from support.builders import swath
from support.helpers import cli, copy_over

NEXT = layout.FORMAT_VERSION + 1
COMMANDS = [
    *(["load", "."], ["sql", "select 1"], ["status"], ["verify"], ["compact"], ["catalog"]),
    *(["repair"], ["remove", "--product", "maiac", "--yes"], ["places", "list"]),
    ["publish", "copy.duckdb"],
]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def be_a_later_release(then=None):
    """Two further formats each add two files. The second step needs the first to be whole."""

    def first(warehouse, _):
        for name in "ab":
            warehouse.write_text(warehouse.root / f"{name}.2", name)

    def second(warehouse, _):
        for name in "ab":
            text = (warehouse.root / f"{name}.2").read_text()
            warehouse.write_text(warehouse.root / f"{name}.3", text)

    layout.FORMAT_VERSION = NEXT + 1
    migrations.STEPS.update({NEXT + 1: second, NEXT: first})
    if then:
        then()


def assert_upgraded(root):
    assert sorted(path.name for path in root.glob("[ab].*")) == ["a.2", "a.3", "b.2", "b.3"]
    marker = json.loads((root / "aodlake.json").read_text())
    assert marker == {"format_version": NEXT + 1, "id": marker["id"]}


def test_each_format_after_the_first_has_a_step():
    assert [1, *sorted(migrations.STEPS)] == list(range(1, layout.FORMAT_VERSION + 1))


def test_a_newer_format_is_refused_and_left_as_it_is(lake):
    lake.load(swath())
    (lake.root / "aodlake.json").write_text(json.dumps({"format_version": NEXT}))
    before = contents(lake.root)
    for command in COMMANDS:
        result = cli(*command, "-w", lake.root, cwd=lake.inbox)
        assert (result.returncode, result.stderr.count("\n")) == (1, 1), command
        assert f"format version {NEXT}" in result.stderr and "upgrade aodlake" in result.stderr
    assert contents(lake.root) == before


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])
def test_every_command_upgrades_first(lake, command):
    lake.load(swath())
    result = cli(*command, "-w", lake.root, cwd=lake.inbox, prepare=be_a_later_release)
    assert result.returncode == 0 and f"to format version {NEXT + 1}" in result.stderr
    assert_upgraded(lake.root)


@pytest.mark.slow
def test_an_upgrade_that_is_killed_carries_on(lake, tmp_path):
    lake.load(swath())
    for place in range(2, 24, 3):  # each of its eight renames
        copy_over(lake.root, root := tmp_path / str(place))
        kill = partial(be_a_later_release, partial(faulty.at_change, "kill", place + 1))
        assert cli("places", "list", "-w", root, prepare=kill).returncode == -9
        if list(root.glob("[ab].*")):
            assert "upgrade aodlake" in cli("places", "list", "-w", root).stderr
        assert cli("places", "list", "-w", root, prepare=be_a_later_release).returncode == 0
        assert_upgraded(root)
