"""The catalog's views as plain queries, with every macro written out, for engines that have none."""

from collections.abc import Callable, Mapping

import sqlglot
from sqlglot import exp

from .templates import definitions

Replacement = Callable[..., str]  # from a call's arguments to the SQL that stands for it


def parse(sql: str) -> exp.Expr:
    return sqlglot.parse_one(sql, read="duckdb")


class Definitions:
    def __init__(self, script: str, replacements: Mapping[str, Replacement]) -> None:
        """Read a catalog's script.

        `replacements` are for macros and functions that the other engine must do its own way.
        """
        self._defined, self._replacements = definitions(script), replacements

    def view(self, name: str) -> exp.Expr:
        return self.inlined(parse(self._defined[name].body))

    def inlined(self, tree: exp.Expr) -> exp.Expr:
        for call in reversed(list(tree.find_all(exp.Anonymous))):  # the innermost first
            if (body := self._body(call)) is None:
                continue
            if isinstance(table := call.parent, exp.Table):
                alias = table.alias or None
                table.replace(
                    body.subquery(alias)
                    if isinstance(body, exp.Query)
                    else exp.table_(body.name, alias=alias)
                )
            elif call is tree:
                return body
            else:
                call.replace(_bracketed(body))
        return tree

    def _body(self, call: exp.Anonymous) -> exp.Expr | None:
        name, arguments = call.name.lower(), call.expressions
        if name == "query_table":
            return exp.Identifier(this=arguments[0].name)
        if name in self._replacements:
            return self.inlined(
                parse(self._replacements[name](*(a.sql("duckdb") for a in arguments)))
            )
        if name not in self._defined:
            return None
        macro = self._defined[name]
        given = dict(zip(macro.parameters, arguments, strict=True))

        def filled(node: exp.Expr) -> exp.Expr:
            if isinstance(node, exp.Column) and not node.table and node.name in given:
                return _bracketed(given[node.name].copy())
            return node

        return self.inlined(parse(macro.body).transform(filled))


def _bracketed(node: exp.Expr) -> exp.Expr:
    return (
        exp.paren(node, copy=False)
        if isinstance(node, exp.Binary | exp.Unary | exp.Predicate)
        else node
    )
