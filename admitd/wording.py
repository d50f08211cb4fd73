"""Turns counts, lists and tables into text for people. It prints nothing."""

from collections.abc import Sequence


def printable(text: str) -> str:
    """Spells out control characters, line breaks and direction overrides, as in `\\x1b`."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def count(number: int, noun: str) -> str:
    """A number with its noun, as in `1 link` or `2,000 batches`."""
    plural = noun + ("es" if noun.endswith(("s", "ch")) else "s")
    return f"{number:,} {noun if number == 1 else plural}"


def some(names: Sequence[str], most: int = 5) -> str:
    """The first few names and how many are left, as in `a, b and 3 more`."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def aligned(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """A table's lines. A header that starts with `>` is aligned right; empty columns are left out.

    Rich's own tables take seconds over 10,000 rows, and cut long ids short.
    """
    from rich.cells import cell_len

    columns = []
    for header, *cells in zip(headers, *rows, strict=True):
        if any(cells):
            texts = [header.removeprefix(">"), *map(printable, cells)]
            width = max(map(cell_len, texts))
            padded = [(text, " " * (width - cell_len(text))) for text in texts]
            columns.append(
                [pad + text if header[:1] == ">" else text + pad for text, pad in padded]
            )
    return ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]
