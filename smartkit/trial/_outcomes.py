"""The outcome in its four layouts: once, wide, long, and at each person's own times."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _limits
from .._errors import DataError, quoted
from .._labels import Array, as_label
from ._people import People


@dataclass
class Outcomes:
    values: Array  # participants by visits
    names: list[str]
    times: Array | None = None  # by visit, or participants by visits
    time_columns: list[str | None] = field(default_factory=list)
    source: str | None = None  # the one outcome column of long data


def read_wide(people: People, outcome: Any) -> Outcomes:
    table = people.table
    if isinstance(outcome, list | tuple):
        raise DataError("Give repeated outcomes with their times, as in {0: 'y0', 12: 'y12'}.")
    if not isinstance(outcome, Mapping):
        name = table.name(outcome)
        return Outcomes(table.numbers(name)[:, None], [name])
    keys = [as_label(key) for key in outcome]
    names = [table.name(name) for name in outcome.values()]
    if not names or len(set(keys)) < len(keys) or len(names) > _limits.VISITS:
        raise DataError(f"outcome= needs 1 to {_limits.VISITS} columns, each with its own time.")
    values = np.column_stack([table.numbers(name) for name in names])
    columns = [table.name(key) if isinstance(key, str) else None for key in keys]
    if not any(columns):
        order = np.argsort(np.array(keys, float))
        return Outcomes(values[:, order], [names[i] for i in order], np.array(keys, float)[order])
    times = np.column_stack(
        [
            np.full(people.count, key, float) if column is None else table.numbers(column)
            for key, column in zip(keys, columns, strict=True)
        ]
    )
    for visit in range(1, len(names)):
        backwards = times[:, visit] <= np.fmax.reduce(times[:, :visit], axis=1)
        if backwards.any():
            raise DataError(
                f"Times are out of order: {quoted(keys[visit])} is not after "
                f"{quoted(keys[visit - 1])} in {people.where(backwards)}. Count every time from "
                "the first randomization, and list the visits in order."
            )
    return Outcomes(values, names, times, columns)


def read_long(people: People, outcome: Any, time: str, treatments: list[str]) -> Outcomes:
    table = people.table
    if isinstance(outcome, Mapping | list | tuple):
        raise DataError("With time=, outcome= must name the one column that holds the outcome.")
    name = table.name(outcome)
    when = table.numbers(time)
    if np.isnan(when).any():
        raise DataError(
            f"Column {quoted(time)} is empty in {table.where(np.isnan(when))}. Give each visit a "
            "time."
        )
    times, visit = np.unique(when, return_inverse=True)
    if len(times) > _limits.VISITS or len(times) * people.count > _limits.CELLS:
        raise DataError(
            f"Column {quoted(time)} has {len(times):,} different times (the limit is "
            f"{_limits.VISITS}, and {_limits.CELLS:,} visits in all). Use the scheduled times."
        )
    people.check_unique(treatments, visit, time)
    values = np.full((people.count, len(times)), np.nan)
    values[people.of_row, visit] = table.numbers(name)
    return Outcomes(values, [f"{name}[{as_label(t)}]" for t in times], times, source=name)
