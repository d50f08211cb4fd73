"""The errors of admitd: for a failed start, for the library's input, and for each gRPC status."""

from typing import ClassVar


class SetupError(Exception):
    """Something cannot be started or opened. The message is one line for the operator."""


class PlanningError(SetupError, ValueError):
    """`admitd.make_band`, `plan` or `loads` was given something that it cannot use.

    The message names the cause: a setting, a table's row and column, or a plug-in's answer.
    """


class CallError(Exception):
    """A call that failed. `code` is the name of its gRPC status."""

    code: ClassVar[str] = "INTERNAL"


class InvalidArgumentError(CallError):
    """A malformed request. The message starts with the path of the field at fault.

    `field` is that path, such as `put[3].receiver.id`, if a daemon named one.
    """

    code = "INVALID_ARGUMENT"

    def __init__(self, *arguments: object, field: str | None = None) -> None:
        super().__init__(*arguments)
        self.field = field


class NotFoundError(CallError):
    """There is no such band or link."""

    code = "NOT_FOUND"


class AlreadyExistsError(CallError):
    """The request id was used before, for a different request."""

    code = "ALREADY_EXISTS"


class FailedPreconditionError(CallError):
    """The request is well formed, but the band as it stands does not allow it."""

    code = "FAILED_PRECONDITION"


class AbortedError(CallError):
    """The band has moved on. `current_revision` is where it stands, if the daemon said so."""

    code = "ABORTED"

    def __init__(self, *arguments: object, current_revision: int | None = None) -> None:
        super().__init__(*arguments)
        self.current_revision = current_revision


class OutOfRangeError(CallError):
    """The history does not hold the revision or the time that was asked for."""

    code = "OUT_OF_RANGE"


class ResourceExhaustedError(CallError):
    """The call would pass one of the daemon's limits, or the store's disk is full.

    `limit` names the limit, such as `--max-batch`, and `limit_value` is the most that it allows.
    """

    code = "RESOURCE_EXHAUSTED"

    def __init__(
        self, *arguments: object, limit: str | None = None, limit_value: int | None = None
    ) -> None:
        super().__init__(*arguments)
        self.limit, self.limit_value = limit, limit_value


class PermissionDeniedError(CallError):
    """The caller's role does not allow the call."""

    code = "PERMISSION_DENIED"


class CancelledError(CallError):
    """The caller gave the call up."""

    code = "CANCELLED"


class DeadlineExceededError(CallError):
    """No answer came in time. A change may or may not have been made."""

    code = "DEADLINE_EXCEEDED"


class UnavailableError(CallError):
    """The daemon or its database is away. A change may or may not have been made."""

    code = "UNAVAILABLE"
