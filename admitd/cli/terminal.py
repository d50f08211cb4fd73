"""Text for people. Ids come from other users, so nothing printed may steer the terminal."""

import sys


def printable(text: str) -> str:
    """Spells out control characters, line breaks and direction overrides, as in `\\x1b`."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def note(text: str) -> None:
    """One line on standard error."""
    print(printable(text), file=sys.stderr)
