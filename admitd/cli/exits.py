"""The command's exit codes."""

from enum import IntEnum


class ExitCode(IntEnum):
    """The exit codes of `admitd`. Scripts rely on them; see docs/reference/commands.md."""

    OK = 0
    ANSWER_IS_NO = 1
    BAD_INPUT = 2
    CALL_FAILED = 3
    NO_ANSWER = 4
    OUTPUT_FAILED = 5
    INTERRUPTED = 130
    BROKEN_PIPE = 141
