"""Reading a design off the participants' paths, and placing them in a design."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import _limits
from .._errors import DataError, DesignError, caution, listing, quoted
from .._labels import Array, Label, Path, find_label, obvious_responder, sort_key
from ..design._design import Design, describe
from ._table import Coded


@dataclass
class Recorded:
    """What the file says about each participant at each level of the tree."""

    levels: list[Coded]
    columns: list[str]
    completed: Array  # has a final outcome
    where: Callable[[Array], str]
    notes: list[str]
    cautions: list[str]

    def tally(self, level: int, parent: Array, parents: int, among: Array | None = None) -> Array:
        """Parents by labels, with the blanks in the last column."""
        coded = self.levels[level]
        width = len(coded.labels) + 1
        keep = parent >= 0 if among is None else (parent >= 0) & among
        cell = parent[keep] * width + coded.codes[keep] % width
        return np.bincount(cell, minlength=parents * width).reshape(parents, width)


def place(recorded: Recorded, design: Design) -> Array:
    """Participants by levels: each one's node, or -1 from where their path is unknown."""
    tree = design._tree
    parent = np.zeros(len(recorded.completed), int)
    placed = []
    root: list[Path] = [()]
    for level, parents in enumerate([root, *tree.levels[:-1]]):
        children = [tree.children[node] for node in parents]
        _check_level(recorded, level, parent, parents, children)
        parent = _descend(recorded.levels[level], level, parent, children)
        placed.append(parent)
    return np.column_stack(placed)


def _descend(coded: Coded, level: int, parent: Array, children: list[list[Label]]) -> Array:
    step = np.full((len(children) + 1, len(coded.labels) + 1), -1)
    first = 0
    for row, labels in zip(step, children, strict=False):
        if labels == [None] or (len(labels) == 1 and level % 2 and level > 1):
            row[:] = first
        else:
            found = [find_label(label, labels) for label in coded.labels]
            row[:-1] = [-1 if label is None else first + labels.index(label) for label in found]
        first += len(labels)
    return step[parent, coded.codes]


def _check_level(
    recorded: Recorded, level: int, parent: Array, parents: list[Path], children: list[list[Label]]
) -> None:
    coded, column = recorded.levels[level], quoted(recorded.columns[level])
    counts = recorded.tally(level, parent, len(parents))
    for index, (node, allowed) in enumerate(zip(parents, children, strict=True)):
        seen = [code for code in range(len(coded.labels)) if counts[index, code]]
        foreign = [code for code in seen if find_label(coded.labels[code], allowed) is None]
        if not foreign:
            continue
        among = describe(node, recorded.columns) or "everyone"
        real = [code for code in foreign if coded.labels[code] != 0]
        if allowed == [None] and real and counts[index, real].sum() < counts[index].sum() / 2:
            rows = recorded.where((parent == index) & np.isin(coded.codes, real))
            caution(
                f"The design assigns nothing after {among}, yet column {column} has a value in "
                f"{rows}. It is ignored; check these participants' earlier columns.",
                recorded.cautions,
            )
        elif allowed == [None] or (len(allowed) == 1 and level % 2 and not real):
            recorded.notes.append(
                f"Column {column} is ignored after {among}: nobody is randomized there."
            )
        else:
            rows = recorded.where((parent == index) & np.isin(coded.codes, foreign))
            raise DataError(
                f"Column {column} has {listing(quoted(coded.labels[c]) for c in foreign)} in "
                f"{rows}, a path that the design forbids: for {among} it allows "
                f"{listing(map(quoted, allowed))}. Correct the data or the design, or declare "
                "the code with missing=."
            )


def read_off(recorded: Recorded, rerandomized: str | None, responder: object) -> list[Path]:
    """The paths of the design that the data show."""
    parent = np.zeros(len(recorded.completed), int)
    parents: list[Path] = [()]
    for level, coded in enumerate(recorded.levels):
        counts = recorded.tally(level, parent, len(parents))
        children = [[x for x, n in zip(coded.labels, row, strict=False) if n] for row in counts]
        expected: list[bool | None] = [None] * len(parents)
        if level % 2 and level > 1:
            expected = _who_is_randomized(recorded, level, parents, rerandomized, responder)
            children = _options(recorded, level, parents, children, expected)
        else:
            _warn_of_absent_labels(recorded, level, parents, children)
        completed = recorded.tally(level, parent, len(parents), recorded.completed)
        for index, node in enumerate(parents):
            stated = expected[index] is not None
            blank, filled = completed[index, -1], completed[index, :-1].sum()
            if level % 2 and level > 1 and not stated and children[index] and blank > filled > 0:
                rows = recorded.where((parent == index) & (coded.codes >= 0))
                raise DataError(
                    f"After {describe(node, recorded.columns)}, column "
                    f"{quoted(recorded.columns[level])} is mostly blank but has a value in {rows}. "
                    "Correct those rows, or say who was randomized with rerandomized= or design=."
                )
        children = [labels or [None] for labels in children]
        if sum(map(len, children)) > _limits.SEQUENCES:
            raise DesignError(
                f"The data show more sequences than the limit of {_limits.SEQUENCES:,}. "
                "Check which columns are given as treatments and responses."
            )
        parent = _descend(coded, level, parent, children)
        parents = [(*n, x) for n, labels in zip(parents, children, strict=True) for x in labels]
    return parents


def _who_is_randomized(
    recorded: Recorded, level: int, nodes: list[Path], rerandomized: str | None, responder: object
) -> list[bool | None]:
    if rerandomized in (None, "all"):
        return [True if rerandomized else None] * len(nodes)
    column, categories = recorded.columns[level - 1], recorded.levels[level - 1].labels
    if not categories:
        raise DataError(f"rerandomized={rerandomized!r} needs a response column: pass responses=.")
    if responder is None:
        label = obvious_responder(set(categories), column)
    else:
        label = find_label(responder, categories)
    if label is None:
        raise DataError(
            f'Which value of column {quoted(column)} means "responder"? It holds '
            f"{listing(map(quoted, categories))}. Say which with responder=."
        )
    wanted = rerandomized == "responders"
    return [node[-1] is not None and (node[-1] == label) == wanted for node in nodes]


def _options(
    recorded: Recorded,
    level: int,
    nodes: list[Path],
    seen: list[list[Label]],
    expected: list[bool | None],
) -> list[list[Label]]:
    """The options at each decision of a later stage."""
    column = quoted(recorded.columns[level])
    labels = set(recorded.levels[level].labels)
    # Beside ±1 or 1/2 a 0 may be an option, or may stand for "not randomized again".
    choices = [options for options in seen if len(options) > 1]
    offered = all(0 in o for o in choices) or any(0 in o and len(o) == 2 for o in choices)
    if [0] in seen and choices and (labels == {-1, 0, 1} or not offered):
        seen = [[option for option in options if option != 0] for options in seen]
    seen = [[] if stated is False else o for o, stated in zip(seen, expected, strict=True)]
    result = []
    for node, options, stated in zip(nodes, seen, expected, strict=True):
        among = describe(node, recorded.columns)
        peers = [other for n, other in zip(nodes, seen, strict=True) if n[-1] == node[-1]]
        fuller = Counter(tuple(o) for o in peers if options and set(options) < set(o))
        if stated and len(options) == 1:
            fuller = fuller or Counter(tuple(o) for o in seen if set(options) < set(o))
            options = list(fuller.most_common(1)[0][0]) if fuller else options
        elif fuller:
            absent = sorted({x for other in fuller for x in other} - set(options), key=sort_key)
            caution(
                f"Nobody with {among} has {listing(map(quoted, absent))} in column {column}, so "
                "the design is read as not offering it there. If it did, the sequence is empty: "
                "state the design with rerandomized= or design=.",
                recorded.cautions,
            )
        if stated and len(options) < 2:
            caution(
                f"Column {column} shows no choice of treatments after {among}, so these "
                "participants are read as not randomized again. If they were, pass design=.",
                recorded.cautions,
            )
        result.append(options)
    return result


def _warn_of_absent_labels(
    recorded: Recorded, level: int, nodes: list[Path], seen: list[list[Label]]
) -> None:
    for node, labels in zip(nodes, seen, strict=True):
        absent = {x for other in seen if set(labels) < set(other) for x in other} - set(labels)
        if labels and absent:
            caution(
                f"Nobody with {describe(node, recorded.columns)} has "
                f"{listing(map(quoted, sorted(absent, key=sort_key)))} in column "
                f"{quoted(recorded.columns[level])}, so the design is read without that branch. "
                "If it exists, pass design=.",
                recorded.cautions,
            )
