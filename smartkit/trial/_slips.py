"""Cells that can be read, but probably do not mean what they say."""

from collections.abc import Callable, Iterator
from difflib import get_close_matches

import numpy as np

from .._errors import DataError, quoted
from .._labels import Array, Label

Where = Callable[[Array], str]

_LIKELY_CODES = (-9999, -999, -99, -88, -9, 99, 888, 999, 9999, 99999)
_TOTALS = frozenset({"total", "totals", "grand total", "sum", "mean"})


def refuse_totals(columns: dict[str, Array], where: Where) -> None:
    for name, column in columns.items():
        for cell in column[-3:]:
            is_total = isinstance(cell, str) and cell.strip(" :").casefold() in _TOTALS
            if is_total and np.sum(column == cell) == 1:
                raise DataError(
                    f"Column {quoted(name)} has {quoted(cell)} in {where(column == cell)}, which "
                    "looks like a row of totals. Remove that row."
                )


def among_numbers(name: str, values: Array, where: Where) -> Iterator[str]:
    if not (np.fmin.reduce(values) <= -9 or np.fmax.reduce(values) >= 99):
        return
    suspect = np.isin(values, _LIKELY_CODES)
    others = values[~suspect & ~np.isnan(values)]
    for code in np.unique(values[suspect]) if len(others) else ():
        if max(others.min() - code, code - others.max()) > others.std():
            yield _likely_code(name, int(code), where(values == code))


def among_labels(name: str, codes: Array, labels: list[Label], where: Where) -> Iterator[str]:
    counts = np.bincount(codes + 1, minlength=len(labels) + 1)[1:]
    for i, label in enumerate(labels):
        common = [str(x) for x, n in zip(labels, counts, strict=True) if n >= 10 * counts[i]]
        if label in _LIKELY_CODES:
            yield _likely_code(name, label, where(codes == i))
        elif isinstance(label, str) and (close := get_close_matches(label, common, 1, 0.65)):
            yield (
                f"Column {quoted(name)} has {quoted(label)} in {where(codes == i)}, which is read "
                f"as a label of its own. If it means {quoted(close[0])}, correct it."
            )


def _likely_code(name: str, code: Label, rows: str) -> str:
    return (
        f"Column {quoted(name)} has {code} in {rows}, which looks like a code for a missing value "
        f"but is used as it stands. If it is one, pass missing=[{code}]."
    )
