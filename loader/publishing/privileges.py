"""Carrying out an operator's `alter default privileges` where PostgreSQL stops short.

PostgreSQL applies a rule only to tables that its own role creates, and gives no access to their schema.
"""

from collections.abc import Collection

from .postgres_schema import Schema
from .tables import PUBLISHED

_GRANTEE = "case when grantee = 0 then 'public' else grantee::regrole::text end"


def apply_defaults(schema: Schema, tables: Collection[str], created: Collection[str]) -> list[str]:
    """Grant what the rules plainly mean. Returns a warning for each reader that is still shut out."""
    for table in tables:
        _apply_rules_for_schema(schema, table, is_new=table in created)
    if _is_as_we_made_it(schema):
        for reader, can_enter, readable in _readers(schema, tables):
            if readable and not can_enter:
                schema.run(f"grant usage on schema {schema.qualified()} to {reader}")
    if not created:
        return []
    warnings = []
    for reader, can_enter, readable in _readers(schema, created):
        needed = [] if can_enter else [f"grant usage on schema {schema.qualified()} to {reader};"]
        if unreadable := sorted(set(created) - set(readable)):
            names = ", ".join(map(schema.qualified, unreadable))
            every = f"all tables in schema {schema.qualified()}"
            needed.append(
                f"grant select on {every if PUBLISHED in created else names} to {reader};"
            )
        if needed:
            warnings.append(
                f"{reader} has default privileges, but cannot read the new tables;"
                f" if it should, run: {' '.join(needed)}"
            )
    return warnings


def _rules(schema: Schema) -> str:
    """Give SQL for the rules on this schema's tables, of our roles and of those in charge of it.

    Any role can make a rule for itself, so a stranger's must count for nothing.
    """
    return (
        "select defaclnamespace <> 0 as names_schema,"
        " rolsuper or defaclrole in (nspowner, datdba) as is_in_charge, rule.*"
        " from pg_default_acl join pg_roles on pg_roles.oid = defaclrole,"
        " aclexplode(defaclacl) as rule, pg_namespace, pg_database"
        f" where nspname = {schema.text(schema.name)} and datname = current_database()"
        " and defaclobjtype = 'r' and defaclnamespace in (0, pg_namespace.oid) and grantee <> defaclrole"
        " and (rolsuper or defaclrole in (nspowner, datdba) or pg_has_role(defaclrole, 'member'))"
    )


def _apply_rules_for_schema(schema: Schema, table: str, *, is_new: bool) -> None:
    """Apply the rules that name this schema, unless someone has set the table's privileges."""
    for privilege, grantee, is_grantable in schema.run(
        f"select privilege_type, {_GRANTEE}, is_grantable from ({_rules(schema)}) as rules, pg_class"
        f" where names_schema and is_in_charge and oid = {schema.relation(table)}"
        f" and pg_has_role(relowner, 'usage') and ({is_new} or relacl is null)"
    ):
        option = " with grant option" if is_grantable else ""
        schema.run(f"grant {privilege} on {schema.qualified(table)} to {grantee}{option}")


def _is_as_we_made_it(schema: Schema) -> bool:
    """Say whether the schema was last written by the transaction that made the table `published`.

    A grant or a revoke rewrites a schema's row, but not that of a table's type.
    """
    return bool(
        schema.run(
            "select 1 from pg_type join pg_namespace on pg_namespace.oid = typnamespace"
            f" where typrelid = {schema.relation(PUBLISHED)} and pg_type.xmin = pg_namespace.xmin"
            " and pg_has_role(nspowner, 'usage')"
        )
    )


def _readers(schema: Schema, tables: Collection[str]) -> list[tuple[str, bool, list[str]]]:
    """List each role that a rule lets select, whether it can use the schema, and what it may read."""
    role = "case when grantee = 0 then 'public' else pg_get_userbyid(grantee) end"
    return schema.run(
        f"select {_GRANTEE}, has_schema_privilege({role}, {schema.text(schema.name)}, 'usage'),"
        f" array(select relname::text from pg_class where oid in ({', '.join(map(schema.relation, tables))})"
        f" and has_table_privilege({role}, oid, 'select'))"
        f" from ({_rules(schema)}) as rules where privilege_type = 'SELECT' group by grantee order by 1"
    )
