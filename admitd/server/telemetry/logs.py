"""The daemon's log: one line an event on standard error, JSON unless that is a terminal."""

import logging
import sys
from contextlib import suppress

import structlog
from structlog.typing import Processor


class _Stderr:
    """A structlog logger for standard error that drops what it cannot write, as on a full disk."""

    def msg(self, line: str) -> None:
        with suppress(OSError):
            sys.stderr.write(line + "\n")
            sys.stderr.flush()

    debug = info = warning = error = critical = exception = msg


def configure_logs() -> None:
    """Sends the daemon's events, and libraries' errors and warnings, to standard error."""
    renderer: Processor = structlog.processors.JSONRenderer()
    if sys.stderr.isatty():
        # Values are quoted, so that a caller's text cannot inject terminal escape codes.
        renderer = structlog.dev.ConsoleRenderer(
            repr_native_str=True, exception_formatter=structlog.dev.plain_traceback
        )
    annotators: list[Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,
    ]
    structlog.configure(
        processors=[*annotators, renderer],
        logger_factory=lambda *_: _Stderr(),
        cache_logger_on_first_use=True,
    )
    # Libraries' log records get the same format.
    handler = logging.StreamHandler()
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(processor=renderer, foreign_pre_chain=annotators)
    )
    logging.basicConfig(handlers=[handler], level=logging.ERROR)
    logging.captureWarnings(capture=True)
