"""What happens when an option or a parameter is given twice."""

from collections import Counter
from collections.abc import Iterable

import click

from ..catalog.parameter_types import months_of
from ..errors import UsageError


def _repeated(name: str, count: int) -> UsageError:
    return UsageError(f"{name} takes one value, and was given {count} times; give it once")


class StrictGroup(click.Group):
    """A group whose commands refuse a repeated option, of which click would take the last."""

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            trial = click.Context(command, ctx, name, resilient_parsing=True)
            _, _, given = command.make_parser(trial).parse_args(list(rest))
            for option, count in Counter(given).items():
                if (
                    count > 1
                    and isinstance(option, click.Option)
                    and not (option.multiple or (option.is_flag and not option.secondary_opts))
                ):
                    raise _repeated(
                        "/".join([max(option.opts, key=len), *option.secondary_opts]), count
                    )
        return name, command, rest


def collected(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Give each parameter's value. Months add up; any other may be given only once."""
    given: dict[str, list[str]] = {}
    for name, value in pairs:
        given.setdefault(name, []).append(value)
    values = {name: own[-1] for name, own in given.items()}
    for name, own in given.items():
        if len(own) > 1 and name == "months":
            values[name] = _all_months(own)
        elif len(own) > 1:
            raise _repeated(name, len(own))
    return values


def _all_months(texts: list[str]) -> str:
    months: list[int] = []
    for text in texts:
        try:
            months += months_of(text)
        except ValueError:
            return text  # to be refused where every value is checked
    return ",".join(map(str, dict.fromkeys(months)))
