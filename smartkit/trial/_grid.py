"""From rows of cells, as a text file or a worksheet holds them, to named columns."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _limits
from .._errors import DataError, caution, listing
from .._labels import Array, tidy_text

_SEPARATORS = "\t;|, "


@dataclass
class Raw:
    """Columns as stored, with the row numbers that the user sees."""

    names: list[str]
    columns: list[Array]
    rows: Array
    value_labels: dict[str, dict[Any, str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


def check_size(rows: int, columns: int) -> None:
    if rows > _limits.ROWS or rows * columns > _limits.CELLS:
        raise DataError(
            f"The table has {rows:,} rows of {columns:,} columns. The limits are "
            f"{_limits.ROWS:,} rows and {_limits.CELLS:,} cells; export only what is needed."
        )


def header_key(name: Any) -> str:
    return tidy_text(name).casefold()


def _filled(row: Sequence[Any]) -> int:
    return sum(cell is not None and str(cell).strip() != "" for cell in row)


def names_wanted(row: Sequence[Any], wanted: Collection[str]) -> bool:
    return _filled(row) > 1 and any(header_key(cell) in wanted for cell in row)


def _header_position(rows: list[Sequence[Any]], wanted: Collection[str]) -> int:
    top = rows[:50]
    widest = max(map(_filled, top), default=0)
    if widest == 0:
        raise DataError("The file is empty. It needs a header and one row per participant.")
    full = [index for index, row in enumerate(top) if _filled(row) > widest / 2]
    return next((index for index in full if names_wanted(top[index], wanted)), full[0])


def from_grid(
    rows: list[Sequence[Any]], numbers: Sequence[int], wanted: Collection[str], separator: str = ""
) -> Raw:
    start = _header_position(rows, wanted)
    raw = Raw(["" if cell is None else str(cell) for cell in rows[start]], [], np.empty(0))
    if any(map(_filled, rows[:start])):
        raw.notes.append(f"The header is in row {numbers[start]}; the text above it was skipped.")
    body, raw.rows = rows[start + 1 :], np.asarray(numbers[start + 1 :])
    width = len(raw.names)
    check_size(len(body), width)
    named = max(i for i, name in enumerate(raw.names) if name.strip()) + 1
    ragged = [i for i, row in enumerate(body) if len(row) != width] if separator else []
    long = [raw.rows[i] for i in ragged if _filled(body[i][width:])]
    short = [raw.rows[i] for i in ragged if len(body[i]) < named and _filled(body[i])]
    if long or (short and separator == " "):
        raise DataError(
            f"Rows {listing(long or short)} have {'more' if long else 'fewer'} fields than the "
            f"{width} in the header, so values may be in the wrong columns. Put quotes around "
            "text that holds the separator, and write NA for a missing value."
        )
    if short:
        caution(
            f"Rows {listing(short)} have fewer fields than the header, and their last columns "
            "are read as missing. Check that the file was not cut off.",
            raw.cautions,
        )
    for i, row in enumerate(body):
        if len(row) != width:
            body[i] = [*row[:width], *[None] * (width - len(row))]
    cells = np.array(body, object).reshape(len(body), width)
    raw.columns = list(cells.T)
    return raw


def from_text(text: str, wanted: Collection[str]) -> Raw:
    if "\0" in text[:10_000]:
        raise DataError("The file is not text. Give it its usual extension, or save it as CSV.")
    lines = text.count("\n") or text.count("\r")
    check_size(lines, 1)
    text = text.rstrip("\x1a")
    declared = re.match(r'"?sep=(.)"?[ ,;\t]*\r?\n', text)
    separator = declared[1] if declared else _separator(text[:100_000], wanted)
    first_lines = text[:100_000].splitlines()[:50]
    if len(text) > _limits.CELLS:  # a shorter text has too few characters to be over the limit
        top = itertools.islice(_reader(text[:100_000], separator), 50)
        check_size(lines, max(map(len, top)))
    rows: list[Sequence[Any]] = []
    numbers: list[int] = []
    reader = _reader(text, separator)
    line = 0
    try:
        for row in reader:
            if reader.line_num > line + 1:
                _check_quotes(row, separator, line + 1)
            if row:
                rows.append(row)
                numbers.append(line + 1)
            line = reader.line_num
    except csv.Error as error:
        raise DataError(f"Cannot read row {line + 1} ({error}). Check its quotes.") from error
    if separator != "," and len(rows) > 1 and _has_r_row_names(rows, first_lines):
        rows[0] = ["", *rows[0]]
    raw = from_grid(rows, numbers, wanted, separator)
    if separator != ",":
        name = {"\t": "tabs", ";": "semicolons", " ": "spaces"}.get(separator, repr(separator))
        raw.notes.append(f"Fields are separated by {name}.")
    return raw


def _has_r_row_names(rows: list[Sequence[Any]], lines: list[str]) -> bool:
    """R's write.table starts each row with a quoted name that has no header."""
    width = len(rows[0]) + 1
    return all(line.startswith('"') for line in lines if line) and all(
        len(row) == width and row[0].isdigit() and row[-1] != "" for row in rows[1:]
    )


def _check_quotes(row: list[str], separator: str, line: int) -> None:
    """A stray quote swallows the participants below it into one cell."""
    inner = [part for cell in row for part in cell.splitlines()[1:]]
    if separator != " " and any(part.count(separator) >= max(len(row) - 1, 2) for part in inner):
        raise DataError(f"A quote opens in row {line} and runs into the next rows. Close it.")


def _reader(text: str, separator: str) -> Any:
    lines: Iterator[str] = io.StringIO(text, newline="")
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _separator(sample: str, wanted: Collection[str]) -> str:
    """The separator that reveals a wanted column and splits the most rows alike."""

    def score(separator: str) -> tuple[bool, int]:
        try:
            rows = list(itertools.islice(_reader(sample, separator), 200))
        except csv.Error:
            return False, 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        alike = max(widths.values(), default=0)
        found = any(names_wanted(row, wanted) for row in rows[:50])
        return found and 2 * alike > sum(map(bool, rows)), alike

    return max(_SEPARATORS, key=score)
