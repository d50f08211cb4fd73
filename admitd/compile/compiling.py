"""Speeds up the first run's compiling with a second process, and reports its progress."""

import gc
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal

from numba.core import event

from admitd.compile.cores import CORES
from admitd.compile.jit import is_kept
from admitd.compile.notice import COMPILE_NOTICE

# The groups of kernels that `admitd.compile.second_compiler` can compile.
Work = Literal["search", "choice_search"]


class Compiling(event.Listener):  # type: ignore[misc]
    """Listens to Numba's compile events. There are none if every kernel is in the cache.

    Numba compiles one kernel at a time in a process. So at the first event this starts a second
    process, which compiles into the disk cache the kernels that will be needed last. Nothing waits
    for that process: any kernel that it has not finished in time is compiled here.
    """

    def __init__(self, on_start: Callable[[bool], None], on_kernel: Callable[[int], None]) -> None:
        self._on_start, self._on_kernel = on_start, on_kernel
        self._kernels = 0
        self._started = False
        self._outermost: object = None
        self._was_collecting = False
        self._expected: list[Work] = []
        self._second: subprocess.Popen[bytes] | None = None

    def expect(self, work: Work) -> None:
        """Asks the second process to compile `work`, which this process will need soon."""
        if work not in self._expected:
            self._expected.append(work)
            self._hand_over(work)

    def on_start(self, compilation: Any) -> None:
        if self._outermost is not None:
            return
        if not self._started:
            self._started = True
            kept = is_kept(compilation.data["dispatcher"])
            if kept and CORES > 1:
                self._start_second()
            self._on_start(kept)
        # Garbage collection would take a tenth of the compiler's time.
        self._outermost, self._was_collecting = compilation.data, gc.isenabled()
        gc.disable()

    def on_end(self, compilation: Any) -> None:
        if compilation.data is self._outermost:
            self._collect_again()
        if compilation.data["dispatcher"].__module__.startswith("admitd."):
            self._kernels += 1
            self._on_kernel(self._kernels)

    def close(self) -> None:
        """Ends the second process. A kernel that it was saving is then simply not in the cache."""
        self._collect_again()
        if self._second:
            with self._second:
                self._second.kill()

    def _collect_again(self) -> None:
        if self._was_collecting:
            gc.enable()
        self._outermost, self._was_collecting = None, False

    def _start_second(self) -> None:
        with suppress(OSError):
            # It must import what this process does, and nothing from the working directory.
            self._second = subprocess.Popen(
                [sys.executable, "-P", "-m", "admitd.compile.second_compiler"],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
        for work in self._expected:
            self._hand_over(work)

    def _hand_over(self, work: Work) -> None:
        if self._second and self._second.stdin:
            with suppress(OSError):  # It has died.
                self._second.stdin.write(f"{work}\n".encode())


@contextmanager
def compiling(
    on_start: Callable[[bool], None] = lambda kept: None,
    on_kernel: Callable[[int], None] = lambda kernels: None,
) -> Iterator[Compiling]:
    """Speeds up any compiling within the block. With a full cache it does nothing.

    The caller must tell the user about the wait: from here on, the solvers log no notice of it.

    Args:
        on_start: Called before the first kernel is compiled, with whether the cache can keep it.
        on_kernel: Called after each, with how many there have been.
    """
    COMPILE_NOTICE.waive()
    listener = Compiling(on_start, on_kernel)
    try:
        with event.install_listener("numba:compile", listener):
            yield listener
    finally:
        listener.close()
