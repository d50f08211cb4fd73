"""Prints lines and progress for people.

Ids come from other users, so control characters are spelt out rather than sent to the terminal.
"""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from admitd.notices import Listener
from admitd.wording import count, printable

# For each open `working` block, innermost last, the function that moves its progress bar.
_bars: list[Callable[[int, int], None]] = []
# For each such block, the function that adds a remark to its description.
_remarks: list[Callable[[str], None]] = []


def say(text: str = "") -> None:
    """Prints one line of results, on standard output."""
    print(printable(text))


def note(text: str) -> None:
    """Prints one line that is not a result, on standard error.

    If standard error is closed, as after `2>&1 | head`, the line is dropped and the command goes
    on.
    """
    try:
        print(printable(text), file=sys.stderr)
    except BrokenPipeError:
        # Python would otherwise fail on the unwritten line as it exits.
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, sys.stderr.fileno())
        os.close(nowhere)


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
    """Moves the innermost `working` block's progress bar, if any. Any thread may call it."""
    for move in _bars[-1:]:
        move(done, total)


def is_on_terminal() -> bool:
    """Whether standard error is a terminal, even while Rich has replaced it within `working`."""
    return bool(_remarks) or sys.stderr.isatty()


def show_remark(text: str) -> None:
    """Adds a remark, such as why it is slow, to the innermost `working` block, if any."""
    for remark in _remarks[-1:]:
        remark(text)


def show_status(text: str) -> None:
    """Shows a status line that overwrites the previous one, on a terminal only.

    Unlike `working`, it needs no cleanup, so the terminal stays usable if the process exits
    abruptly.
    """
    if sys.stderr.isatty():
        with suppress(OSError):
            print(f"\x1b[K{printable(text)}", end="\r", file=sys.stderr, flush=True)


class Terminal(Listener):
    """Shows a command's notices and progress on standard error."""

    def notice(self, text: str) -> None:
        note(text)

    def working(self, description: str) -> AbstractContextManager[None]:
        return working(description)

    def progress(self, done: int, total: int) -> None:
        show_progress(done, total)

    def compiling(self, is_cached: bool) -> None:
        if not is_cached:
            note(
                "Compiling kernels, as every run will: set NUMBA_CACHE_DIR to a writable directory."
            )
        elif not is_on_terminal():
            note("Compiling kernels, once. Later runs reuse them.")

    def compiled(self, kernels: int) -> None:
        show_remark(f"first run: {count(kernels, 'kernel')} compiled")
