"""An answer as a message, as records and as text, and the files that it can be saved in."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from admitd.files.export import Record, to_csv, to_xlsx
from admitd.files.input_error import InputError
from admitd.protojson import to_dict
from admitd.v1 import admission_pb2 as pb
from admitd.wording import some

TABLE_SUFFIXES = ".csv", ".xlsx", ".json"


@dataclass(frozen=True)
class Result:
    """One answer in each of its forms. `table` and `summary` are lines for people."""

    message: Message
    columns: Sequence[str]
    records: Sequence[Record]
    table: Sequence[str]
    summary: Sequence[str]

    def save(self, path: Path) -> None:
        """Writes CSV, XLSX or JSON, as the suffix of `path` says."""
        match path.suffix.lower():
            case ".csv":
                path.write_bytes(to_csv(self.columns, self.records).encode())
            case ".xlsx":
                path.write_bytes(to_xlsx(self.columns, self.records))
            case _:
                path.write_text(json_text(self.message) + "\n")


def check_not_an_input(outputs: Sequence[Path | None], inputs: Sequence[Path | None]) -> None:
    """Refuses to write over a file that the command reads."""
    for output in filter(None, outputs):
        if output.exists() and any(p and p.exists() and p.samefile(output) for p in inputs):
            raise InputError(f"{output} is an input, and would be overwritten")


def check_writable(path: Path) -> None:
    if path.suffix.lower() not in TABLE_SUFFIXES:
        raise InputError(f"cannot write {path}: its name must end in .csv, .xlsx or .json")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no directory {path.parent}")
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: it is a directory, or read-only")


def json_text(message: Message) -> str:
    return json.dumps(to_dict(message), indent=2)


def blocker(verdict: pb.Decision | pb.Revocation | pb.Assignment) -> str:
    """The id of the link for whose limit another was refused or gave way, or `its own limit`."""
    blocking = verdict.blocking_link_id
    return "its own limit" if blocking and blocking == verdict.link_id else blocking


def impaired_line(link_ids: Sequence[str]) -> str:
    return f"Impaired even with no secondary on air: {some(link_ids)}."


def when(time: Timestamp) -> str:
    """A time as people read it: to the second, in UTC. Empty if it is unset."""
    return Timestamp(seconds=time.seconds).ToJsonString() if time.seconds else ""


def exactly(time: Timestamp) -> str:
    """A time with any fraction of a second, for a file that may be read back. Empty if unset."""
    return time.ToJsonString() if time.seconds else ""
