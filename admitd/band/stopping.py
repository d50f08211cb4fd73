"""Turns a check, which raises to abandon work, into the boolean test that a solver takes."""

from admitd.errors import CallError
from admitd.radio.tiles import Check


def gave_up(check: Check) -> bool:
    try:
        check()
    except CallError:
        return True
    return False
