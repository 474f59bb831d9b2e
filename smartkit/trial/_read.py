"""`read_trial`: from a file or a DataFrame to a checked `Trial`."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import _limits
from .._errors import DataError, DesignError, caution, check_choice, listing, quoted
from .._storage import FilePath
from ..design._design import Design, standard_columns
from ._outcomes import read_long, read_wide
from ._paths import Recorded, place, read_off
from ._people import People
from ._table import Coded, Table
from ._trial import Trial

_ID_NAME = re.compile(r"(subject|subj|participant|patient|record|study|p)[ _.]?id|usubjid", re.I)


def read_trial(
    source: Any,
    *,
    id: str | None = None,
    treatments: Sequence[str] | None = None,
    responses: Sequence[str | None] | None = None,
    outcome: str | Mapping[Any, str] | None = None,
    time: str | None = None,
    baseline: str | None = None,
    rerandomized: str | None = None,
    responder: Any = None,
    probabilities: Mapping[Any, Any] | None = None,
    design: Design | FilePath | None = None,
    missing: Any = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    simulated: bool = False,
) -> Trial:
    """Read and check a trial from a path or a DataFrame. docs/data.md describes the layouts.

    Columns named ID, O1, A1, O2 (or R), A2, O3, A3, ... and Y need no arguments.

    treatments    one column per stage
    responses     one column (or None) before each stage after the first
    baseline      a column of categories on which the first treatment may depend
    outcome       a column, or {time: column}; a time may itself name a column
    time          the column of visit times, in long data
    rerandomized  "non-responders", "responders" or "all"; omitted, it is read off the data
    responder     the response category that means "responder", where that is not plain
    probabilities as for `Design`; omitted, options are equally likely
    design        a `Design` or its file, in place of the three arguments above
    missing       further codes for a missing value: a list, or {column: list}
    sheet         the worksheet, or the data frame in an RData file
    simulated     marks every figure made from this trial as simulated
    """
    check_choice("rerandomized", rerandomized, [None, "non-responders", "responders", "all"])
    if design is not None:
        if (rerandomized, responder, probabilities) != (None, None, None):
            raise DesignError(
                "design= already says who is randomized and how. Leave out rerandomized=, "
                "responder= and probabilities=."
            )
        design = design if isinstance(design, Design) else Design.load(design)
    treatments = as_list(treatments)
    table = Table(
        source,
        wanted=treatments or ["A1"],
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        missing=missing,
    )
    names = level_columns(table, treatments, responses, baseline, design)
    stages = [name for name in names[1::2] if name]
    people = People(table, table.name(id) if id else _id_column(table), long=time is not None)
    outcome = "Y" if outcome is None else outcome
    if time is None:
        people.check_unique(stages, None, None)
        outcomes = read_wide(people, outcome)
    else:
        outcomes = read_long(people, outcome, table.name(time), stages)
    roles = [name for name in [people.id_column, *names, outcomes.source, *outcomes.names] if name]
    if len(set(roles)) < len(roles):
        twice = next(name for name in roles if roles.count(name) > 1)
        raise DataError(f"Column {quoted(twice)} is given two roles. Name each column once.")
    if np.isnan(outcomes.values).all():
        raise DataError(f"The outcome {listing(map(quoted, outcomes.names))} has no values.")

    recorded = Recorded(
        [_level(people, name, level) for level, name in enumerate(names)],
        _display_names(names),
        ~np.isnan(outcomes.values[:, -1]),
        people.where,
        table.notes,
        table.cautions,
    )
    if design is None:
        _check_filled(names, recorded)
        paths = read_off(recorded, rerandomized, responder)
        design = Design._from_paths(paths, recorded.columns, probabilities, responder)
    else:
        design = design._changed(columns=recorded.columns)
    trial = Trial(design, people, recorded, place(recorded, design), outcomes, simulated)
    trial._warn_of_gaps()
    return trial


def _check_filled(names: list[str | None], recorded: Recorded) -> None:
    """An empty column would otherwise be read as a simpler design."""
    for level, (name, coded) in enumerate(zip(names, recorded.levels, strict=True)):
        if name and not coded.labels and level % 2:
            raise DataError(
                f"Column {quoted(name)} has no values. Fill it in, or name the trial's treatment "
                "columns with treatments=."
            )
        if name and not coded.labels:
            message = (
                f"Column {quoted(name)} has no values, so no treatment is read as depending on it."
            )
            caution(message, recorded.cautions)


def as_list(names: Any) -> list[Any]:
    if names is None:
        return []
    return list(names) if np.iterable(names) and not isinstance(names, str) else [names]


def level_columns(
    table: Table, treatments: list[str], responses: Any, baseline: str | None, design: Design | None
) -> list[str | None]:
    """The column for each level of the tree: O1, A1, O2, A2, ..."""
    standard = not treatments
    if standard:
        treatments = ["A1"]
        while table.find(f"A{len(treatments) + 1}"):
            treatments.append(f"A{len(treatments) + 1}")
    if len(treatments) > _limits.STAGES:
        raise DesignError(f"The trial has more stages than the limit of {_limits.STAGES}.")
    if design is not None and design.stages != len(treatments):
        raise DataError(
            f"The design has {design.stages} stages but the treatment columns are "
            f"{listing(map(quoted, treatments))}. Name one per stage with treatments=."
        )
    stages = [table.name(name) for name in treatments]
    if responses is None:
        observed = [_response_column(table, stage) for stage in range(2, len(stages) + 1)]
        if None in observed and design is None:
            raise DataError(
                f"There is no response column {quoted(f'O{observed.index(None) + 2}')} (or 'R'). "
                "Name it with responses=, or pass responses=[] if treatment never depends on one."
            )
    else:
        observed = [None if name is None else table.name(name) for name in as_list(responses)]
        observed = observed or [None] * (len(stages) - 1)
    if len(observed) != len(stages) - 1:
        raise DataError(
            f"{len(stages)} treatment columns need {len(stages) - 1} in responses=, not "
            f"{len(observed)}. Write None for a stage with no response before it."
        )
    tailored = standard if design is None else 0 in design._used_levels
    first = table.name(baseline) if baseline else table.find("O1") if tailored else None
    if first and not baseline:
        table.note(f"Column {quoted(first)} is read as a baseline category that regimes may use.")
    names = [name for pair in zip([first, *observed], stages, strict=True) for name in pair]
    for level in design._used_levels if design is not None else []:
        if names[level] is None:
            argument = "responses=" if level else "baseline="
            raise DataError(
                f"The design needs a column O{level // 2 + 1}. Name it with {argument}."
            )
    return names


def _response_column(table: Table, stage: int) -> str | None:
    candidates = [f"O{stage}", f"R{stage - 1}"] + ["R"] * (stage == 2)
    found = [name for name in map(table.find, candidates) if name]
    if len(found) > 1:
        raise DataError(
            f"Any of {listing(map(quoted, found))} could be the response. Pass responses=."
        )
    return found[0] if found else None


def _id_column(table: Table) -> str | None:
    found = table.find("ID", *filter(_ID_NAME.fullmatch, table.columns))
    if found and found.casefold() != "id":
        table.note(f"Column {quoted(found)} is read as the participant id.")
    return found


def _level(people: People, name: str | None, level: int) -> Coded:
    if name is None:
        return Coded(np.full(people.count, -1), [])
    if level % 2:
        return people.labels(name, "treatment", _limits.OPTIONS)
    return people.labels(name, "response", _limits.CATEGORIES)


def _display_names(names: list[str | None]) -> list[str]:
    return [name or plain for name, plain in zip(names, standard_columns(len(names)), strict=True)]
