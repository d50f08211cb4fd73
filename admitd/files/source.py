"""Reads the bytes of a file, or of standard input."""

import io
import sys
from contextlib import nullcontext
from pathlib import Path

from admitd.files.formats.limits import MOST_BYTES
from admitd.files.input_error import InputError


def display_name(path: Path) -> str:
    return "standard input" if str(path) == "-" else str(path)


def read_bytes(path: Path, most_bytes: int = MOST_BYTES) -> bytes:
    """The contents of a file, or for `-` of standard input."""
    data = io.BytesIO()
    try:
        with nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb") as file:
            too_large = str(path) != "-" and path.stat().st_size > most_bytes
            while not too_large and data.tell() <= most_bytes and (chunk := file.read(2**20)):
                data.write(chunk)
    except OSError as error:
        raise InputError(f"cannot read {display_name(path)}: {error.strerror}") from None
    if too_large or data.tell() > most_bytes:
        raise InputError(f"{display_name(path)} is larger than the limit of {most_bytes >> 20} MiB")
    return data.getvalue()
