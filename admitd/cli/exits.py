"""Exit codes, and the errors that lead to them."""

from enum import IntEnum

from admitd.errors import SetupError


class ExitCode(IntEnum):
    OK = 0
    ANSWER_IS_NO = 1
    BAD_INPUT = 2
    CALL_FAILED = 3
    NO_ANSWER = 4
    OUTPUT_FAILED = 5
    INTERRUPTED = 130
    BROKEN_PIPE = 141


class InputError(SetupError):
    """A flag or a file cannot be used. Nothing has been changed."""
