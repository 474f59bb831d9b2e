"""One reader per file format, each giving raw columns."""

import bz2
import gzip
import lzma
import zipfile
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import _limits
from .._errors import DataError, caution, listing, nearest, quoted
from .._text import decode
from ._grid import Raw, check_size, from_grid, from_text, header_key, names_wanted
from ._r_objects import data_frames

_COMPRESSION: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_READSTAT = {".sav": "sav", ".zsav": "sav", ".dta": "dta", ".sas7bdat": "sas7bdat", ".xpt": "xport"}


def read_source(source: Any, wanted: Collection[str], sheet: Any, encoding: str | None) -> Raw:
    if isinstance(source, pd.DataFrame):
        return from_frame(source, numbered=False)
    try:
        path = Path(source).expanduser()
    except TypeError:
        raise DataError(f"Pass a file's path or a DataFrame, not {quoted(source)}.") from None
    if not path.is_file():
        siblings = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
        hint = nearest(path.name, siblings) if siblings else ""
        raise DataError(f"There is no file {path}. " + (hint if hint.startswith("Did") else ""))
    _check_bytes(path.stat().st_size, path)
    suffix = path.suffix.lower()
    try:
        if suffix in (".xlsx", ".xlsm"):
            return _workbook(path, wanted, sheet)
        if suffix in (".rds", ".rdata", ".rda"):
            return _r_data(path, sheet)
        if sheet is not None:
            raise DataError(f"{path.name} has no sheets. Leave out sheet={quoted(sheet)}.")
        if suffix in _READSTAT:
            return _readstat(path, _READSTAT[suffix], encoding)
        if suffix in (".parquet", ".pq"):
            return _parquet(path)
        if suffix in (".xls", ".ods"):
            raise DataError(f"{path.name} is in a format that is not read. Save it as xlsx.")
        return _delimited(path, wanted, encoding)
    except DataError:
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        raise DataError(
            f"Cannot read {path.name} ({type(error).__name__}: {error}). "
            "Check that it is whole and that its extension is right."
        ) from error


def from_frame(frame: pd.DataFrame, numbered: bool = True) -> Raw:
    check_size(*frame.shape)
    rows = np.arange(1, len(frame) + 1) if numbered else frame.index.to_numpy()
    named_index = [name for name in frame.index.names if name and name not in frame.columns]
    if named_index:
        frame = frame.reset_index(level=named_index)
    columns = []
    for _, column in frame.items():
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
            columns.append(column.to_numpy(copy=True))
        else:
            columns.append(np.where(column.isna(), None, column.astype(object)))  # type: ignore
    return Raw([str(name) for name in frame.columns], columns, rows)


def _check_bytes(size: int, path: Path, limit: int | None = None) -> None:
    limit = limit or _limits.FILE_BYTES
    if size > limit:
        raise DataError(
            f"{path.name} holds more than the limit of {limit // 2**20} MB, "
            "unpacked. Export only the columns that the analysis needs."
        )


def _unpacked(path: Path) -> bytes:
    with path.open("rb") as file:
        start = file.read(6)
    for magic, opener in _COMPRESSION.items():
        if start.startswith(magic):
            with opener(path) as stream:
                size = 0
                while block := stream.read(2**18):
                    size += len(block)
                    _check_bytes(size, path, _limits.STREAM_BYTES)
                stream.seek(0)
                return stream.read()
    return path.read_bytes()


def _delimited(path: Path, wanted: Collection[str], encoding: str | None) -> Raw:
    content = _unpacked(path)
    check_size(content.count(b"\n"), 1)
    text, used = decode(content, encoding)
    del content
    raw = from_text(text, wanted)
    if encoding is None and not used.startswith("utf"):
        caution(
            f"The file is not Unicode and was read as {used}. If a label looks wrong, "
            "pass encoding=.",
            raw.cautions,
        )
    elif used != "utf-8":
        raw.notes.append(f"The text is encoded as {used}.")
    return raw


def _workbook(path: Path, wanted: Collection[str], sheet: Any) -> Raw:
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        _check_bytes(sum(item.file_size for item in archive.infolist()), path)
    book = openpyxl.load_workbook(path, read_only=True, data_only=True)
    try:
        names = [page.title for page in book.worksheets]
        for page in book.worksheets:
            page.reset_dimensions()  # the stored size can be wrong, and would cut rows off
        likely = [
            name
            for name in names
            if any(
                names_wanted(r, wanted) for r in book[name].iter_rows(max_row=50, values_only=True)
            )
        ]
        name = _choose(sheet, names, likely, "sheet")
        rows: list[Any] = []
        for row in book[name].iter_rows(values_only=True):
            rows.append(row)
            check_size(len(rows), len(row))
    finally:
        book.close()
    width = max(map(len, rows), default=0)
    check_size(len(rows), width)
    raw = from_grid(
        [(*r, *[None] * (width - len(r))) for r in rows], range(1, len(rows) + 1), wanted
    )
    if len(names) > 1:
        raw.notes.append(f"The data come from sheet {quoted(name)}.")
    return raw


def _choose(sheet: Any, names: list[str], likely: list[str], kind: str) -> str:
    if sheet is None:
        if len(likely or names) == 1:
            return (likely or names)[0]
        raise DataError(
            f"The file could hold the data in any {kind} of "
            f"{listing(map(quoted, likely or names))}. "
            "Name one with sheet=."
        )
    for name in names:
        if header_key(name) == header_key(sheet):
            return name
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        return names[sheet]
    raise DataError(f"The file has no {kind} {quoted(sheet)}. {nearest(sheet, names)}")


def _readstat(path: Path, kind: str, encoding: str | None) -> Raw:
    import pyreadstat

    if kind == "xport" and path.stat().st_size % 80:  # the format stores no count of its rows
        raise DataError(f"{path.name} ends in the middle of a record. Copy or export it again.")
    read = getattr(pyreadstat, f"read_{kind}")
    options: dict[str, Any] = {"encoding": encoding}
    catalog = path.with_suffix(".sas7bcat")
    _, meta = read(str(path), metadataonly=True, **options)
    check_size(meta.number_rows or 0, meta.number_columns)
    frame, meta = read(str(path), **options)  # declared missing values arrive as missing
    raw = from_frame(frame)
    raw.value_labels = dict(meta.variable_value_labels)
    if kind == "sas7bdat" and catalog.is_file():
        formats = pyreadstat.read_sas7bcat(str(catalog), **options)[1].value_labels
        raw.value_labels = {
            c: formats[f] for c, f in meta.variable_to_label.items() if f in formats
        }
    return raw


def _parquet(path: Path) -> Raw:
    import pyarrow.parquet

    meta = pyarrow.parquet.read_metadata(path)
    check_size(meta.num_rows, meta.num_columns)
    _check_bytes(sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups)), path)
    return from_frame(pd.read_parquet(path))


def _r_data(path: Path, sheet: Any) -> Raw:
    frames = data_frames(_unpacked(path), path)
    if not frames:
        raise DataError(f"{path.name} holds no data frame. Save the trial's data frame in it.")
    frame = frames[_choose(sheet, list(frames), [], "data frame")]
    raw = from_frame(frame)
    raw.value_labels = frame.attrs["value_labels"]
    return raw
