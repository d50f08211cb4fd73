"""The operator's port: edits the tables' file and clears the registry.

Its paths and bodies are those that WInnForum's test harness uses to set up a SAS.
"""

import sqlite3
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any

import structlog

from admitd.errors import SetupError
from admitd.sas.gateway import Gateway
from admitd.sas.messages import Description, Message
from admitd.sas.protocol import Json, ObjectError
from admitd.sas.registry import Radio
from admitd.sas.tables import KnownFccId, KnownInstaller, KnownUser, Radios, key_of
from admitd.sas.web.server import HttpError, Request, Response

_log = structlog.get_logger()

# By the path after /admin/injectdata/: the table that a call adds to, and the kind of its rows.
_INJECTIONS: dict[str, tuple[str, type[Message]]] = {
    "fcc_id": ("fccIds", KnownFccId),
    "user_id": ("users", KnownUser),
    "cpi_user": ("installers", KnownInstaller),
    "conditional_registration": ("preloaded", Description),
    "blacklist_fcc_id": ("blacklist", Radios),
    "blacklist_fcc_id_and_serial_number": ("blacklist", Radios),
}


class _Preload(Message):
    registration_data: list[Description]


@dataclass(frozen=True)
class AdminHandler:
    """Answers the operator's requests. Each has taken effect, durably, when it is answered."""

    gateway: Gateway

    async def __call__(self, request: Request) -> Response:
        log = _log.bind(path="/".join(request.path)[:100], caller=request.caller.common_name)
        try:
            await self._carry_out(request.path, await request.posted_json())
        except (HttpError, ObjectError, SetupError, OSError, sqlite3.OperationalError) as error:
            status = (
                HTTPStatus.BAD_REQUEST if isinstance(error, ObjectError) else HTTPStatus.CONFLICT
            )
            failure = error if isinstance(error, HttpError) else HttpError(status, str(error))
            log.warning("admin request", status=failure.status.value, error=str(failure))
            raise failure from None
        log.info("admin request", status=HTTPStatus.OK.value)
        return Response(b"{}")

    async def _carry_out(self, path: list[str], body: Any) -> None:
        radios = self.gateway.registry.radios
        match path:
            case ["admin", "reset"]:
                self._write({table: [] for table, _ in _INJECTIONS.values()})
                await self._deregister(radios())
            case ["admin", "clear_registry"]:
                await self._deregister(radios())
            case ["admin", "deregister"]:
                named = key_of(Radios.read(body))
                await self._deregister(
                    [r for r in radios() if named in ((r.fcc_id, None), (r.fcc_id, r.serial))]
                )
            case ["admin", "injectdata", kind] if kind in _INJECTIONS:
                self._inject(*_INJECTIONS[kind], body)
            case _:
                raise HttpError(HTTPStatus.NOT_FOUND, "there is no such admin call")

    def _inject(self, table: str, kind: type[Message], body: Any) -> None:
        """Adds rows to a table, in place of those with the same keys."""
        rows = [body]
        if kind is Description:
            _Preload.read(body)
            rows = body["registrationData"]
        document = self.gateway.tables.document()
        merged = {key_of(kind.read(row)): row for row in [*(document.get(table) or ()), *rows]}
        self._write(document | {table: list(merged.values())})

    def _write(self, document: Json) -> None:
        if self.gateway.tables.path is None:
            raise SetupError("this call needs a gateway that was started with --tables")
        self.gateway.tables.replace(document)

    async def _deregister(self, radios: list[Radio]) -> None:
        with self.gateway.registry.transaction():
            for radio in radios:
                self.gateway.remove(radio.cbsd_id, radio_knows=False)
        await self.gateway.release_due()
