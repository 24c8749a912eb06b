"""The words and the quoted text of a user's SQL, as DuckDB's own tokenizer finds them."""

import re
from itertools import pairwise
from typing import NamedTuple

import duckdb


class Token(NamedTuple):
    kind: object
    text: str  # with any space that follows it, and in DuckDB 1 any comment
    word: str  # a name, a keyword or an operator, in lower case; or else ''
    depth: int  # the brackets around it


_WORD = re.compile(r'"?(\w+)|(:=|=>|\S)')


def tokens(sql: str) -> list[Token]:
    encoded = sql.encode(errors="replace")  # DuckDB's offsets count bytes
    starts, found, depth = [*duckdb.tokenize(encoded.decode()), (len(encoded), None)], [], 0
    for (start, kind), (end, _) in pairwise(starts):
        if kind == duckdb.token_type.comment:
            continue
        text = encoded[start:end].decode(errors="replace")
        first = None if kind == duckdb.token_type.string_const else _WORD.match(text)
        word = (first[1] or first[2]).lower() if first else ""
        depth -= word in (")", "]", "}")
        found.append(Token(kind, text, word, depth))
        depth += word in ("(", "[", "{")
    return found


def words(sql: str) -> list[str]:
    """Give its keywords and names, in order and in lower case."""
    kinds = duckdb.token_type.keyword, duckdb.token_type.identifier
    return [token.word for token in tokens(sql) if token.kind in kinds]


def strings(sql: str) -> list[str]:
    """Give its string constants, in lower case."""
    return [t.text.lower() for t in tokens(sql) if t.kind == duckdb.token_type.string_const]
