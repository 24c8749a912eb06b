"""A target belongs to one warehouse, since a publish deletes whatever the warehouse lacks."""

from datetime import datetime
from typing import NamedTuple

from ..ask.session import Session
from ..errors import AodlakeError, argument

LAST_RUN = "select run_id, started_at from {runs} order by started_at desc limit 1"


class Publisher(NamedTuple):
    """The warehouse that is about to publish."""

    id: str
    runs: dict[str, datetime]
    replaces: bool

    @classmethod
    def of(cls, session: Session, replaces: bool) -> "Publisher":
        query = "select run_id, started_at from runs"
        runs = session.run(lambda: session.connection.execute(query).fetchall())
        return cls(session.warehouse.marker()["id"], dict(runs), replaces)

    def claim(self, target: str, owner: str | None, last_run: tuple[str, datetime] | None) -> None:
        """Refuse a target that has tables, unless it is ours. It gives its owner's ID and its newest run.

        The ID alone will not do, since a copy or an older backup has it too.
        """
        if self.replaces or (last_run and last_run[0] in self.runs):
            return
        has_lost_log = not (last_run and any(began < last_run[1] for began in self.runs.values()))
        if not (owner == self.id and has_lost_log):
            other = "another copy of this warehouse" if owner == self.id else "another warehouse"
            raise AodlakeError(
                f"{target} was published from {other}, so nothing was changed; check {argument('warehouse')} "
                f"and that its disk is mounted, or pass {argument('replace', True)} "
                "to delete what this warehouse lacks"
            )
