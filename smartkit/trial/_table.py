"""A table whose columns are interpreted, as labels or as numbers, only when they are used."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError, caution, check_choice, listing, nearest, quoted
from .._labels import Array, Label, as_label, match_key, sort_key, truth
from . import _numbers, _slips
from ._formats import read_source
from ._grid import header_key

_BLANK = frozenset({"", ".", "na", "n/a", "nan", "#n/a", "null", "<na>"})
_SPECIAL_MISSING = re.compile(r"\.[a-z_]")  # SAS and Stata


@dataclass
class Coded:
    """A categorical column: positions in `labels`, with -1 for missing."""

    codes: Array
    labels: list[Label]

    def values(self) -> Array:
        return np.array([*self.labels, None], object)[self.codes]


class Table:
    def __init__(
        self,
        source: Any,
        *,
        wanted: Collection[str] = (),
        sheet: Any = None,
        encoding: str | None = None,
        decimal: str | None = None,
        missing: Any = None,
        counts: bool = False,
    ) -> None:
        self._counts = counts  # in a table of summaries, 99 is just a number
        check_choice("decimal", decimal, [None, ".", ","])
        raw = read_source(source, {header_key(name) for name in wanted}, sheet, encoding)
        self.notes, self.cautions, self._decimal = raw.notes, raw.cautions, decimal
        self._value_labels = {header_key(k): v for k, v in raw.value_labels.items()}
        filled = _filled_rows(raw.columns, len(raw.rows))
        if not filled.any():
            raise DataError("The table has a header but no rows of data.")
        if not filled.all():
            self.note(f"Skipped {np.sum(~filled):,} blank rows.")
        self.rows = raw.rows[filled]
        self.columns: dict[str, Array] = {}
        self._repeated = set()
        for name, column in zip(raw.names, raw.columns, strict=True):
            name, column = " ".join(name.split()), column if filled.all() else column[filled]
            if name in self.columns:
                self._repeated.add(name)
            elif name:
                self.columns[name] = column
            elif self.columns and _filled_rows([column], len(column)).any():
                caution(
                    f"The column after {quoted(list(self.columns)[-1])} has values but no name "
                    f"({self.where(_filled_rows([column], len(column)))}), and is not used. "
                    "Check that no value has slipped into it.",
                    self.cautions,
                )
        _slips.refuse_totals(self.columns, self.where)
        self._numeric: dict[str, Array] = {}
        self._plain_columns: dict[str, Array | None] = {}
        by_column = missing if isinstance(missing, Mapping) else {None: missing}
        self._declared = {
            None if name is None else self.name(name): {
                match_key(as_label(code)) for code in np.atleast_1d(np.array(codes, object))
            }
            for name, codes in by_column.items()
            if codes is not None
        }

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def where(self, mask: Array) -> str:
        rows = self.rows[mask]
        more = f" and {len(rows) - 8:,} more" if len(rows) > 8 else ""
        return f"row{'s' * (len(rows) > 1)} {listing(rows[:8])}{more}"

    def find(self, *names: Any) -> str | None:
        """The first of `names` that is a column, in the table's own spelling."""
        for name in names:
            exact = isinstance(name, str) and name in self.columns
            found = (
                [name] if exact else [c for c in self.columns if header_key(c) == header_key(name)]
            )
            if len(found) > 1 or (found and found[0] in self._repeated):
                raise DataError(f"More than one column is called {quoted(name)}. Rename one.")
            if found:
                return found[0]
        return None

    def name(self, name: Any) -> str:
        found = self.find(name)
        if found is None:
            raise DataError(f"There is no column {quoted(name)}. {nearest(name, self.columns)}")
        return found

    def _is_missing(self, name: str, cell: Any) -> bool:
        if isinstance(cell, str):
            word = cell.strip().casefold()
            if word in _BLANK or _SPECIAL_MISSING.fullmatch(word):
                if word:
                    self.note(f"In {quoted(name)}, {quoted(cell.strip())} is read as missing.")
                return True
        for codes in (self._declared.get(None), self._declared.get(name)):
            if codes and match_key(as_label(cell)) in codes:
                self.note(f"In {quoted(name)}, the declared code {as_label(cell)} is missing.")
                return True
        return False

    def _distinct(self, name: str) -> tuple[Array, list[Any]]:
        try:
            codes, distinct = pd.factorize(self.columns[name])
        except TypeError:
            raise DataError(f"Column {quoted(name)} holds lists. Keep one value a cell.") from None
        return codes, distinct.tolist()

    def identifiers(self, name: str) -> Coded:
        """Ids are compared as written, so 007 and 7 are two people."""
        codes, distinct = self._distinct(name)
        spelled = [x.strip() if isinstance(x, str) else as_label(x) for x in distinct]
        merged, labels = pd.factorize(
            np.array([None if str(x).casefold() in _BLANK else x for x in spelled], object)
        )
        return Coded(np.append(merged, -1)[codes], labels.tolist())

    def labels(self, name: str, role: str, most: int) -> Coded:
        codes, distinct = self._distinct(name)
        if len(distinct) > 20 * most:
            raise _too_many(name, role, len(distinct), most)
        named = self._value_labels.get(header_key(name), {})
        if named:
            self.note(f"The value labels of {quoted(name)} are used as its labels.")
        spelled = [
            None if self._is_missing(name, cell) else as_label(named.get(cell, cell))
            for cell in distinct
        ]
        # Of spellings that differ only in case the commonest is kept, whatever the row order.
        frequency = np.bincount(codes + 1, minlength=len(distinct) + 1)[1:]
        kept: dict[Label, Label] = {}
        for i in sorted(range(len(distinct)), key=lambda i: (-frequency[i], str(spelled[i]))):
            if spelled[i] is not None:
                label = kept.setdefault(match_key(spelled[i]), spelled[i])
                if isinstance(distinct[i], str) and distinct[i] != str(label) and not named:
                    self.note(f"In {quoted(name)}, {quoted(distinct[i])} is read as {label}.")
        labels = sorted(kept.values(), key=sort_key)
        fractions = sum(isinstance(label, float) for label in labels)
        if len(labels) > most or (role == "response" and fractions > 4):
            raise _too_many(name, role, len(labels), most)
        position = {match_key(label): i for i, label in enumerate(labels)}
        recode = np.array([position.get(match_key(label), -1) for label in spelled] + [-1])
        coded = Coded(recode[codes], labels)
        self._warn(_slips.among_labels(name, coded.codes, labels, self.where))
        return coded

    def is_categorical(self, name: str) -> bool:
        """Whether a covariate is words, or labelled codes, rather than numbers."""
        named = self._value_labels.get(header_key(name))
        if not named and self._plain(name) is not None:
            return False
        cells = [cell for cell in self._distinct(name)[1] if not self._is_missing(name, cell)]
        if named:
            return len(cells) > 2 and all(cell in named for cell in cells)
        words = [
            c for c in cells if isinstance(c, str) and not re.match(r"\W*\d[\d\W]*$|\W*\d.*\de", c)
        ]
        if all(truth(word.strip()) is not None for word in words):
            return False
        # A few words among numbers are slips to report, and must not become categories.
        return len(words) == len(cells)

    def numbers(self, name: str) -> Array:
        if name not in self._numeric:
            values = self._plain(name)
            values = self._parse(name) if values is None else values
            if (huge := np.abs(values) > 1e100).any():
                raise DataError(
                    f"Column {quoted(name)} is infinite or over 1e100 in {self.where(huge)}. "
                    "Correct it."
                )
            for codes in (self._declared.get(None, ()), self._declared.get(name, ())):
                for code in codes:
                    if not isinstance(code, str) and (values == code).any():
                        self._is_missing(name, code)
                        values = np.where(values == code, np.nan, values)
            if not (self._counts and (values == 99).any()):
                self._warn(_slips.among_numbers(name, values, self.where))
            self._numeric[name] = values
        return self._numeric[name]

    def _plain(self, name: str) -> Array | None:
        """The column as numbers, if none of its cells needs interpreting."""
        if name not in self._plain_columns:
            column, values = self.columns[name], None
            if column.dtype != object:
                values = column.astype(float)
            elif self._decimal != "," and "," not in self._file_marks:
                with suppress(TypeError, ValueError):
                    if "_" not in "".join(column):  # float() would read 1_0 as ten
                        values = np.where(column == "", "nan", column).astype(float)
            self._plain_columns[name] = values
        return self._plain_columns[name]

    def _parse(self, name: str) -> Array:
        codes, distinct = self._distinct(name)
        values = np.full(len(distinct) + 1, np.nan)
        texts = {}
        for i, cell in enumerate(distinct):
            if isinstance(cell, Real | np.bool_):
                values[i] = float(cell) if abs(cell) < 1e300 else np.inf  # type: ignore
            elif not self._is_missing(name, cell):
                texts[i] = _numbers.tidy(str(cell))
        mark = self._mark(name, texts, codes)
        stray = []
        for i, text in texts.items():
            number = _numbers.parse(text, mark)
            if number is None:
                stray.append(i)
            else:
                values[i] = number
        binary = np.isin(values[~np.isnan(values)], (0, 1)).all()
        if stray and binary and all(truth(texts[i]) is not None for i in stray):
            self.note(f"In {quoted(name)}, yes or TRUE is read as 1, and no or FALSE as 0.")
            values[stray] = [truth(texts[i]) for i in stray]
        elif stray:
            stray = [i for i in stray if not binary or truth(texts[i]) is None]
            raise DataError(
                f"Column {quoted(name)} must hold numbers, but has "
                f"{listing((quoted(distinct[i]) for i in stray), 3)} in "
                f"{self.where(np.isin(codes, stray))}. Correct it, or declare it with missing=."
            )
        if any("\u2212" in str(distinct[i]) for i in texts):
            self.note(f"In {quoted(name)}, the Unicode minus is read as a minus sign.")
        return values[codes]

    @cached_property
    def _file_marks(self) -> set[str]:
        """The decimal marks that the first rows of the table show beyond doubt."""
        columns = [column[:200] for column in self.columns.values() if column.dtype == object]
        cells = [x for column in columns for x in column.tolist() if isinstance(x, str)]
        return (
            set(_numbers.marks_shown(map(_numbers.tidy, cells))) if "," in "".join(cells) else {"."}
        )

    def _mark(self, name: str, texts: dict[int, str], codes: Array) -> str:
        shown = _numbers.marks_shown(texts.values())
        doubtful = [i for i, text in texts.items() if _numbers.is_ambiguous(text)]
        mark = self._decimal or max(shown, key=shown.__getitem__, default=None)
        if doubtful and not self._decimal:
            # A doubtful separator is decimal only if the table uses it, and it alone, that way.
            used = {texts[i][-4] for i in doubtful}
            evidence = set(shown) or self._file_marks or {"."}
            grouped = any("." in text and "," in text for text in texts.values())
            if used != evidence and not grouped:
                raise DataError(
                    f"In column {quoted(name)}, {quoted(texts[doubtful[0]])} "
                    f"({self.where(np.isin(codes, doubtful))}) could hold a decimal mark or a "
                    "thousands separator. Pass decimal='.' or decimal=','."
                )
            mark = mark or used.pop()
        if mark == ",":
            self.note(f"In {quoted(name)}, the comma is the decimal mark.")
        return mark or "."

    def _warn(self, messages: Iterable[str]) -> None:
        for message in messages:
            if message not in self.cautions:
                caution(message, self.cautions)


def _too_many(name: str, role: str, count: int, most: int) -> DataError:
    return DataError(
        f"Column {quoted(name)} is given as a {role} but has {count:,} different values, so it "
        f"looks continuous (the limit is {most} categories). Name a column of categories."
    )


def _filled_rows(columns: list[Array], count: int) -> Array:
    filled = np.zeros(count, bool)
    for column in columns:
        open_rows = np.flatnonzero(~filled)
        cells = column[open_rows]
        if column.dtype == object:
            filled[open_rows] = [x is not None and str(x).strip() != "" for x in cells]
        else:
            filled[open_rows] = cells == cells
    return filled
