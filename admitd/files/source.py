"""Opens a file and tells its format by its contents, since names are often wrong."""

import io
import sys
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path

from admitd.files.delimited import read_delimited
from admitd.files.geojson import read_geojson
from admitd.files.grid import Grid
from admitd.files.input_error import InputError
from admitd.files.layout import Layout
from admitd.files.text import decode


def display_name(path: Path) -> str:
    return "standard input" if str(path) == "-" else str(path)


def read_bytes(path: Path, most_bytes: int = 400 * 2**20) -> bytes:
    """The contents of a file, or for `-` of standard input."""
    data = io.BytesIO()
    try:
        with nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb") as file:
            while data.tell() <= most_bytes and (chunk := file.read(2**20)):
                data.write(chunk)
    except OSError as error:
        raise InputError(f"cannot read {display_name(path)}: {error.strerror}") from None
    if data.tell() > most_bytes:
        raise InputError(f"{display_name(path)} is larger than the limit of {most_bytes >> 20} MiB")
    return data.getvalue()


def read_grid(
    path: Path, layout: Layout, known_keys: set[str], columns_of: Callable[[str], list[str]]
) -> Grid:
    data, name = read_bytes(path), display_name(path)
    if data.startswith(b"PK\x03\x04"):
        from admitd.files.workbook import read_workbook  # openpyxl is slow to import.

        return read_workbook(data, name, known_keys, layout.sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or password-protected workbook. Save it as XLSX or CSV")
    if data.startswith(b"\x1f\x8b"):
        raise InputError(f"{name} is compressed. Unpack it first")
    text = decode(data, name, layout.encoding)
    start = "".join(text[:1000].split())
    if start.startswith(('{"', "{}", "[{", "[]")) or path.suffix.lower() in (".json", ".geojson"):
        return read_geojson(text, name, columns_of)
    return read_delimited(text, known_keys)
