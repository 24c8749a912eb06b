"""Every public name of today's code."""

import inspect

import aodlake
from aodlake.catalog import describe
from aodlake.cli import cli
from aodlake.query.analyses import analyses

REQUIRED = {
    "point_series": "0, 0",
    "station_series": "'s'",
    "region_series": "null",
    "trend_of": "'s'",
    "explain_maiac_qa": "1",
    "explain_mod04_qa": "1",
}


def macro_results(connection):
    connection.execute(
        "create or replace temp table s as select 'a' as name, 0 as lat, 0 as lon,"
        " 'p' as product, date '2020-01-01' as date, 1 as aod"
    )
    results = {
        name: connection.sql(f"from {name}({REQUIRED.get(name, '')})").columns
        for name, page in describe.macros(connection).items()
        if name in REQUIRED or page.rows[0][1] != "required"
    }
    connection.execute("drop table s")
    return results


def public_names(connection):
    names = {
        f"command {n}": [flag for p in c.params for flag in p.opts if flag[0] == "-"]
        for n, c in cli.commands.items()
    }
    for name, command in cli.commands["places"].commands.items():
        names[f"command places {name}"] = [f for p in command.params for f in p.opts if f[0] == "-"]
    for name in aodlake.__all__:
        is_function = inspect.isfunction(thing := getattr(aodlake, name))
        parameters = inspect.signature(thing).parameters.values() if is_function else []
        # **arguments always comes last, so it has no place in the order.
        names[f"python {name}"] = [p.name for p in parameters if p.kind != p.VAR_KEYWORD]
        names[f"python {name} **"] = [p.name for p in parameters if p.kind == p.VAR_KEYWORD]
    names |= {
        f"view {view}": connection.sql(f"from {view}").columns
        for view in describe.relations(connection)
    }
    names |= {
        f"macro {n}": [row[0] for row in page.rows]
        for n, page in describe.macros(connection).items()
    }
    names |= {f"result {name}": columns for name, columns in macro_results(connection).items()}
    for name, query in analyses().items():
        names[f"query {name}"] = [p.name for p in query.parameters] + query.run(
            connection, {}
        ).columns
    return names
