"""The one table of errors. `code` is the name of the gRPC status that a caller gets."""

from typing import ClassVar


class SetupError(Exception):
    """Something cannot be started or opened. The message is one line for the operator."""


class CallError(Exception):
    """A call that failed."""

    code: ClassVar[str] = "INTERNAL"


class InvalidArgumentError(CallError):
    code = "INVALID_ARGUMENT"


class NotFoundError(CallError):
    code = "NOT_FOUND"


class AlreadyExistsError(CallError):
    code = "ALREADY_EXISTS"


class FailedPreconditionError(CallError):
    code = "FAILED_PRECONDITION"


class AbortedError(CallError):
    """The band has moved on. `current_revision` is where it stands, if the daemon said so."""

    code = "ABORTED"

    def __init__(self, *arguments: object, current_revision: int | None = None) -> None:
        super().__init__(*arguments)
        self.current_revision = current_revision


class OutOfRangeError(CallError):
    code = "OUT_OF_RANGE"


class ResourceExhaustedError(CallError):
    code = "RESOURCE_EXHAUSTED"


class PermissionDeniedError(CallError):
    code = "PERMISSION_DENIED"


class CancelledError(CallError):
    code = "CANCELLED"


class DeadlineExceededError(CallError):
    code = "DEADLINE_EXCEEDED"


class UnavailableError(CallError):
    code = "UNAVAILABLE"
