"""The words and the quoted text of a user's SQL, as DuckDB's own tokenizer finds them."""

import re
from itertools import pairwise

import duckdb


def _tokens(sql: str, *kinds: object) -> list[str]:
    """Give each token of these kinds, with whatever space or comment follows it."""
    text = sql.encode(errors="replace")  # DuckDB's offsets count bytes
    found = [*duckdb.tokenize(text.decode()), (len(text), None)]
    return [
        text[start:end].decode(errors="replace").lower()
        for (start, kind), (end, _) in pairwise(found)
        if kind in kinds
    ]


def words(sql: str) -> list[str]:
    """Give its keywords and names, in order and in lower case."""
    tokens = _tokens(sql, duckdb.token_type.keyword, duckdb.token_type.identifier)
    return [word for token in tokens for word in re.findall(r"\w+", token)[:1]]


def strings(sql: str) -> list[str]:
    """Give its string constants, in lower case."""
    return _tokens(sql, duckdb.token_type.string_const)
