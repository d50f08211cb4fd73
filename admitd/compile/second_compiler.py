"""The process that `admitd.compile.compiling` starts, to fill the kernels' cache on another core.

Each line of its standard input names a group of kernels to compile. It exits when that input
closes, so it ends with its parent even if the parent is killed.
"""

import gc
import os
import queue
import sys
import threading


def main() -> None:
    asked: queue.SimpleQueue[str] = queue.SimpleQueue()

    def listen() -> None:
        for line in sys.stdin:
            asked.put(line.strip())
        os._exit(0)  # The compiler cannot be interrupted.

    threading.Thread(target=listen, daemon=True).start()
    gc.disable()  # It lives for seconds.
    import numba

    from admitd.solve.warmup import warm_up_choice_search, warm_up_search

    numba.njit(lambda: 0)()  # The compiler starts up before the work is known.
    steps = {"search": warm_up_search, "choice_search": warm_up_choice_search}
    while True:
        steps[asked.get()]()


if __name__ == "__main__":
    main()
