"""The tasks that go to workers and the results that come back. Plain data, quick to import."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

from ...warehouse.commit import Change
from ..candidates import Failure
from ..settings import Settings

if TYPE_CHECKING:
    from .context import TaskContext

T = TypeVar("T")


@dataclass
class Result(Generic[T]):
    """What a task gives back: its value, its staged changes, and its failed or empty inputs.

    Workers change nothing that a reader sees. Only the planner commits, so work can be redone.
    """

    value: T
    changes: list[Change]
    failures: dict[str, Failure]
    empty: dict[str, str]


class Task(ABC, Generic[T]):
    """Work for a worker process. It is pickled, so its fields are plain data."""

    @abstractmethod
    def run(self, context: "TaskContext") -> T: ...

    def perform(
        self, settings: Settings, without: frozenset[str], announce: Callable[[str | None], None]
    ) -> Result[T]:
        """Run it in this process. The arguments are those of `TaskContext`."""
        from .context import TaskContext  # noqa: PLC0415  (only a worker needs pyarrow)

        context = TaskContext(settings, without, announce)
        value = self.run(context)
        return Result(value, context.changes, context.failures, context.empty)
