"""The `--mask` flag: a band's spectrum masks, typed out or read from a table."""

import re
from decimal import Decimal
from pathlib import Path

from admitd.files.input_error import InputError
from admitd.files.lookups import read_mask
from admitd.files.quantities import HERTZ
from admitd.v1 import admission_pb2 as pb

_EXAMPLE = "nr=0MHz:45,10MHz:60"
_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]{1,2})?"
_STEP = re.compile(rf"({_NUMBER})\s*([kmg]?hz)?\s*:\s*({_NUMBER})\s*(?:db)?")


def parse_mask(text: str) -> tuple[str, pb.Mask]:
    """The name and the mask that `NAME=OFFSET:DB,...` or `NAME=FILE` gives."""
    name, _, steps = text.partition("=")
    if not (name and steps):
        raise InputError(f"--mask must be NAME=STEPS, as in {_EXAMPLE}, or NAME=FILE: {text!r}")
    path = mask_file(text)
    return name, read_mask(path) if path else pb.Mask(steps=map(_typed_step, steps.split(",")))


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
    offset_hz = float(Decimal(match[1]) * HERTZ[match[2] or "hz"])
    return pb.MaskStep(offset_hz=offset_hz, attenuation_db=float(match[3]))
