"""ODL, the `NAME = value` text in which HDF-EOS files keep their metadata."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ...errors import BadInput, DamagedInput

MAX_CHARACTERS = 2_000_000  # real metadata is under 50,000
MAX_DEPTH = 64

# Possessive, and a list stops at the next "(", so that no input makes matching quadratic.
_STATEMENT = re.compile(
    r'^[ \t]*+(\w++)[ \t]*+=[ \t]*+("[^"]*+"|\([^()]*+\)|[^\n]*+)', re.MULTILINE
)


@dataclass
class Block:
    """A GROUP or an OBJECT."""

    name: str
    values: dict[str, str] = field(default_factory=dict)
    children: list["Block"] = field(default_factory=list)

    def walk(self) -> Iterator["Block"]:
        pending = [self]
        while pending:
            block = pending.pop()
            yield block
            pending.extend(reversed(block.children))

    def object_value(self, name: str) -> str | None:
        """Give the VALUE of the first object of that name, at any depth."""
        for block in self.walk():
            if block.name == name and "VALUE" in block.values:
                return block.values["VALUE"]
        return None


def parse(text: str) -> Block:
    """Parse ODL text into a tree of blocks.

    Values stay text, without their quotes. An unclosed block ends with the text.
    """
    if len(text) > MAX_CHARACTERS:
        raise BadInput(f"its metadata is over the limit of {MAX_CHARACTERS:,} characters")
    open_blocks = [Block("")]
    for key, value in _STATEMENT.findall(text):
        if key in ("GROUP", "OBJECT"):
            if len(open_blocks) > MAX_DEPTH:
                raise DamagedInput(f"its metadata nests over {MAX_DEPTH} deep")
            block = Block(value.strip())
            open_blocks[-1].children.append(block)
            open_blocks.append(block)
        elif key in ("END_GROUP", "END_OBJECT"):
            if len(open_blocks) > 1:
                open_blocks.pop()
        else:
            open_blocks[-1].values[key] = value.strip().strip('"')
    return open_blocks[0]


def numbers(value: str) -> list[float]:
    """Read `(1.5,2)` as [1.5, 2.0]. Raises ValueError for anything but numbers."""
    return [float(item) for item in value.strip("()").split(",")]
