"""The `--mask` flag: a band's spectrum masks, typed out or read from a CSV file."""

import re
from decimal import Decimal
from pathlib import Path

from admitd.files.input_error import InputError
from admitd.files.quantities import HERTZ
from admitd.files.source import display_name, read_bytes
from admitd.files.text import decode
from admitd.v1 import admission_pb2 as pb

_EXAMPLE = "nr=0MHz:45,10MHz:60"
_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]{1,2})?"
_STEP = re.compile(rf"({_NUMBER})\s*([kmg]?hz)?\s*:\s*({_NUMBER})\s*(?:db)?")
_HEADER = re.compile(r"offset_([kmg]?hz),attenuation_db")


def parse_mask(text: str) -> tuple[str, pb.Mask]:
    """The name and the mask that `NAME=OFFSET:DB,...` or `NAME=FILE` gives."""
    name, _, steps = text.partition("=")
    if not (name and steps):
        raise InputError(f"--mask must be NAME=STEPS, as in {_EXAMPLE}, or NAME=FILE: {text!r}")
    path = mask_file(text)
    return name, _read(path) if path else pb.Mask(steps=map(_typed_step, steps.split(",")))


def mask_file(text: str) -> Path | None:
    """The file that a `--mask` names, or None if its steps are typed out."""
    steps = text.partition("=")[2]
    return None if ":" in steps and not Path(steps).suffix[1:].isalpha() else Path(steps)


def format_mask(mask: pb.Mask) -> str:
    """The steps as `--mask` takes them."""
    return ",".join(f"{s.offset_hz / 1e6:.12g}MHz:{s.attenuation_db:.12g}" for s in mask.steps)


def _typed_step(text: str) -> pb.MaskStep:
    match = _STEP.fullmatch(text.strip().lower())
    if not match or (not match[2] and Decimal(match[1])):
        raise InputError(
            f"--mask: {text!r} is not an offset with its unit and an attenuation, as in 10MHz:60"
        )
    return _step(match[1], match[2] or "hz", match[3])


def _read(path: Path) -> pb.Mask:
    """The mask in a CSV file of offsets and attenuations, whose header gives the offsets' unit."""
    name = display_name(path)
    lines = enumerate(decode(read_bytes(path), name).splitlines(), 1)
    rows = [(n, re.sub(r'[\s"]', "", line).lower()) for n, line in lines if line.strip(", \t")]
    if not rows or not (header := _HEADER.fullmatch(rows[0][1])):
        raise InputError(f"{name} must begin with the line offset_mhz,attenuation_db")
    mask = pb.Mask()
    for number, row in rows[1:]:
        if not (cells := re.fullmatch(f"({_NUMBER}),({_NUMBER})", row)):
            raise InputError(f"{name}, row {number}: it must hold two numbers, as in 10,60")
        mask.steps.append(_step(cells[1], header[1], cells[2]))
    return mask


def _step(offset: str, unit: str, attenuation_db: str) -> pb.MaskStep:
    offset_hz = float(Decimal(offset) * HERTZ[unit])
    return pb.MaskStep(offset_hz=offset_hz, attenuation_db=float(attenuation_db))
