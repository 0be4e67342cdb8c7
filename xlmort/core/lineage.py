"""Where an object came from, and the warnings raised on the way."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Step:
    """One operation, with its settings as text and the steps that made its inputs."""

    operation: str
    result: str
    settings: tuple[tuple[str, str | Step], ...]

    def history(self, seen: set[Step] | None = None) -> Iterator[Step]:
        """This step and all before it, each once, earliest first."""
        seen = set() if seen is None else seen
        for _, setting in self.settings:
            if isinstance(setting, Step) and setting not in seen:
                yield from setting.history(seen)
        seen.add(self)
        yield self

    def rows(self) -> list[tuple[str, str, str]]:
        """The history as (operation, result, inputs), where inputs refer to earlier rows by number."""
        rows: dict[tuple[str, str, str], int] = {}
        numbers: dict[Step, int] = {}
        for step in self.history():
            inputs = "; ".join(
                f"{name} = {f'step {numbers[value]}' if isinstance(value, Step) else value}"
                for name, value in step.settings
            )
            numbers[step] = rows.setdefault((step.operation, step.result, inputs), len(rows) + 1)
        return list(rows)
