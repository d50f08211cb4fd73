"""The operator's tables: who may register, what is known of radios, and who goes first."""

import json
import os
import time
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import structlog
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import load_pem_public_key
from pydantic import AfterValidator, AliasChoices, ConfigDict, Field, field_validator

from admitd.errors import SetupError
from admitd.sas.messages import Description, EirpDbmPer10Mhz, FccId, Id, Message, Serial
from admitd.sas.protocol import Json, ObjectError

_log = structlog.get_logger()

# File times are coarse, so a file that changed this lately may change again and look the same.
_FRESH_NS = 2 * 10**9


def _check_public_key(pem: str) -> str:
    try:
        key = load_pem_public_key(pem.encode())
    except (ValueError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, rsa.RSAPublicKey | ec.EllipticCurvePublicKey):
        raise ValueError("must be an RSA or EC public key in PEM")
    return pem


class _Row(Message):
    """A misspelt name in the operator's file is an error, as ignoring it could lift a limit."""

    model_config = ConfigDict(extra="forbid")


class KnownFccId(_Row):
    fcc_id: FccId
    fcc_max_eirp: EirpDbmPer10Mhz = 47


class KnownUser(_Row):
    user_id: Id


class KnownInstaller(_Row):
    cpi_id: Id
    cpi_name: str = ""
    cpi_public_key: Annotated[str, AfterValidator(_check_public_key)]


class Radios(_Row):
    """All radios with an FCC id, or the one among them that has a serial number."""

    fcc_id: FccId
    cbsd_serial_number: Serial | None = Field(
        default=None, validation_alias=AliasChoices("cbsdSerialNumber", "serialNumber")
    )


class Priority(_Row):
    user_id: Id
    priority: Annotated[int, Field(ge=0, lt=2**31)]


def key_of(row: Message) -> tuple[str | None, ...]:
    """The fields that a table may hold only once."""
    names = "fcc_id", "cbsd_serial_number", "user_id", "cpi_id"
    return tuple(getattr(row, name) for name in names if name in type(row).model_fields)


class Tables(_Row):
    """The contents of the file. Without one of the first three tables, anybody counts as known."""

    fcc_ids: list[KnownFccId] | None = None
    users: list[KnownUser] | None = None
    installers: list[KnownInstaller] | None = None
    preloaded: list[Description] = Field(default_factory=list)
    blacklist: list[Radios] = Field(default_factory=list)
    priorities: list[Priority] = Field(default_factory=list)

    @field_validator("fcc_ids", "users", "installers", "preloaded", "priorities")
    @classmethod
    def _without_repeats(cls, rows: list[Message]) -> list[Message]:
        seen = set()
        for key in map(key_of, rows):
            if key in seen:
                raise ValueError(f"has two rows for {', '.join(map(repr, key))}")
            seen.add(key)
        return rows

    def row(self, table: str, *key: str | None) -> Any:
        """The row of the named table that has this key, or None."""
        return self._rows.get((table, key))

    def is_blacklisted(self, fcc_id: str, serial: str) -> bool:
        return any(self.row("blacklist", fcc_id, each) for each in (None, serial))

    def priority_of(self, user_id: str) -> int:
        return row.priority if (row := self.row("priorities", user_id)) else 0

    @cached_property
    def _rows(self) -> dict[tuple[str, tuple[str | None, ...]], Message]:
        return {(table, key_of(row)): row for table, rows in self for row in rows or ()}


class TablesFile:
    """The tables of a JSON file that may change at any time. Without a file, they are all unset."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.complaint = ""
        """What is wrong with the file now, while its last sound contents stay in use."""
        self._tables, self._stamp = Tables(), ()
        self._contents: bytes | None = None
        self._refresh()

    def current(self) -> Tables:
        """The tables as the file has them now or, if it is unsound, as it last had them."""
        try:
            self._refresh()
        except SetupError as error:
            if str(error) != self.complaint:
                _log.warning("tables not replaced", reason=str(error))
            self.complaint = str(error)
        else:
            self.complaint = ""
        return self._tables

    def document(self) -> Json:
        """The file's JSON. Raises SetupError if it is unsound."""
        self._refresh()
        return dict(json.loads(self._contents or "{}"))

    def replace(self, document: Json) -> None:
        """Writes the file anew, atomically and durably."""
        assert self.path
        target = self.path.resolve()
        draft = target.with_name(target.name + ".new")
        with draft.open("w") as file:
            print(json.dumps(document, indent=2), file=file, flush=True)
            os.fsync(file.fileno())
        draft.replace(target)
        directory = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(directory)
        finally:
            os.close(directory)

    def _refresh(self) -> None:
        if self.path is None:
            return
        try:
            status = self.path.stat()
            stamp: Any = status.st_ino, status.st_size, status.st_ctime_ns
            if stamp == self._stamp:
                return
            is_fresh = time.time_ns() - status.st_ctime_ns < _FRESH_NS
            if (contents := self.path.read_bytes()) != self._contents:
                self._tables = Tables.read(json.loads(contents, object_pairs_hook=_unique))
                self._contents = contents
        except OSError as error:
            raise SetupError(f"cannot read the tables {self.path}: {error.strerror}") from None
        except (ValueError, RecursionError) as error:
            raise SetupError(f"the tables {self.path} are not valid JSON: {error}") from None
        except ObjectError as error:
            raise SetupError(f"in the tables {self.path}, {error}") from None
        self._stamp = () if is_fresh else stamp


def _unique(pairs: list[tuple[str, Any]]) -> Json:
    """An object of the file. JSON would keep only the last of two blacklists."""
    fields: Json = {}
    for name, value in pairs:
        if name in fields:
            raise ValueError(f"{name!r} stands twice in one object")
        fields[name] = value
    return fields
