"""Bytes to text, however the file was saved."""

import codecs

from ._errors import DataError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def decode(raw: bytes, encoding: str | None) -> tuple[str, str]:
    """The text and the name of its encoding."""
    encoding = encoding or _detect(raw)
    try:
        return raw.decode(encoding).lstrip("\ufeff"), encoding
    except (UnicodeError, LookupError) as error:
        raise DataError(
            f"The file is not {encoding} text. Pass encoding=, or save it as UTF-8."
        ) from error


def _detect(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    start = raw[:2000]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        from charset_normalizer import from_bytes

        # A table has too few words to tell similar code pages apart, so the commonest wins ties.
        matches = from_bytes(raw)
        best = matches.best()
        if best is None or any("cp1252" in match.could_be_from_charset for match in matches):
            return "cp1252"
        return "cp1252" if best.encoding.startswith(("utf_16", "utf_32")) else best.encoding
    return "utf-8"
