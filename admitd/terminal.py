"""Prints text for people: lines, counts, tables and progress.

Ids come from other users, so nothing printed may steer the terminal.
"""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TypeVar

_Item = TypeVar("_Item")

_ITEMS_A_STEP = 256
# What moves the bar of each piece of work on show, the innermost last.
_bars: list[Callable[[int, int], None]] = []
# Likewise, what writes a remark beside each.
_remarks: list[Callable[[str], None]] = []


def printable(text: str) -> str:
    """Spells out control characters, line breaks and direction overrides, as in `\\x1b`."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def say(text: str = "") -> None:
    """Prints one line of results, on standard output."""
    print(printable(text))


def note(text: str) -> None:
    """Prints one line that is not a result, on standard error.

    If nobody reads that any more, as after `2>&1 | head`, the command's work goes on.
    """
    try:
        print(printable(text), file=sys.stderr)
    except BrokenPipeError:
        # Python would otherwise fail on the unwritten line as it exits.
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, sys.stderr.fileno())
        os.close(nowhere)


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


@contextmanager
def working(description: str) -> Iterator[None]:
    """Shows a spinner and the time so far, on a terminal only. `show_progress` adds a bar."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import (
        BarColumn,
        Progress,
        SpinnerColumn,
        TaskProgressColumn,
        TextColumn,
        TimeElapsedColumn,
    )

    plain = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    with_bar = *plain, BarColumn(), TaskProgressColumn()
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    with Progress(*plain, console=console, transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(printable(description), total=None)

        def move(done: int, total: int) -> None:
            # A full bar would stop the spinner and the clock, though other work may follow.
            progress.columns = with_bar if done < total else plain
            if done < total:
                progress.update(task, completed=done, total=total)

        def remark(text: str) -> None:
            progress.update(task, description=printable(f"{description} ({text})"))

        _bars.append(move)
        _remarks.append(remark)
        try:
            yield
        finally:
            _bars.remove(move)
            _remarks.remove(remark)


def show_progress(done: int, total: int) -> None:
    """Moves the bar of the work that `working` shows, if there is any. Any thread may call it."""
    for move in _bars[-1:]:
        move(done, total)


def is_on_terminal() -> bool:
    """Whether progress is shown. Within `working`, Rich's stand-in for stderr may not tell."""
    return bool(_remarks) or sys.stderr.isatty()


def show_remark(text: str) -> None:
    """Says beside the work that `working` shows, if there is any, why it is slow."""
    for remark in _remarks[-1:]:
        remark(text)


def show_status(text: str) -> None:
    """Shows a line in place of the last such, on a terminal only.

    Unlike `working`, it leaves the terminal as it was if the process ends at once.
    """
    if sys.stderr.isatty():
        with suppress(OSError):
            print(f"\x1b[K{printable(text)}", end="\r", file=sys.stderr, flush=True)


def tracked(items: Iterable[_Item], description: str, total: int) -> Iterator[_Item]:
    """Yields about `total` items, and shows on a terminal how many have been taken."""
    with working(description):
        for done, item in enumerate(items):
            if done % _ITEMS_A_STEP == 0:
                show_progress(done, total)
            yield item
