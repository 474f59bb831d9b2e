"""The smallest sas7bdat file that holds numeric columns. No library on PyPI writes the format."""

import struct
from pathlib import Path

PAGE = 8192


def _filled(size, *fields):
    block = bytearray(size)
    for offset, layout, *values in fields:
        struct.pack_into("<" + layout, block, offset, *values)
    return bytes(block)


def write_sas7bdat(data, path):
    rows, width = data.shape
    names = b"".join(name.encode().ljust(8) for name in data.columns)
    text, named, typed = 32 + len(names), 20 + 8 * width, 20 + 12 * width
    subheaders = [
        _filled(480, (0, "I", 0xF7F7F7F7), (20, "II", 8 * width, rows), (60, "I", rows)),
        _filled(12, (0, "II", 0xF6F6F6F6, width)),
        _filled(text + 8, (0, "IH", 0xFFFFFFFD, text - 4), (32, f"{len(names)}s", names)),
        _filled(
            named,
            (0, "IH", 0xFFFFFFFF, named - 12),
            *((12 + 8 * i, "HHH", 0, 28 + 8 * i, len(name)) for i, name in enumerate(data)),
        ),
        _filled(
            typed,
            (0, "IH", 0xFFFFFFFC, typed - 12),
            *((12 + 12 * i, "IIHB", 8 * i, 8, 0, 1) for i in range(width)),
        ),
        *[_filled(52, (0, "I", 0xFFFFFBFE))] * width,
    ]
    fields, end = [(16, "HHH", 0, len(subheaders), len(subheaders))], PAGE
    for i, subheader in enumerate(subheaders):
        end -= len(subheader)
        fields += [(24 + 12 * i, "II", end, len(subheader)), (end, f"{len(subheader)}s", subheader)]
    magic = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
    header = _filled(
        1024,
        (0, "32s", magic),
        (32, "8s", b"\x22\x22\x00\x22\x22\x01\x021"),  # 32-bit, little-endian
        (70, "B", 20),  # UTF-8
        (196, "III", 1024, PAGE, 2),
        (216, "8s", b"9.0401M0"),
    )
    cells = data.to_numpy("<f8").tobytes()
    body = _filled(PAGE, (16, "HH", 256, rows), (24, f"{len(cells)}s", cells))
    Path(path).write_bytes(header + _filled(PAGE, *fields) + body)
