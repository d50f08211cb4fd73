"""`admitd replay`, which runs a request log again and compares the answers."""

import json
import os
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from admitd.cli.exits import ExitCode
from admitd.cli.flags.connection import Connection, TlsCa, TlsCert, TlsKey
from admitd.files.input_error import InputError
from admitd.planning.settings.terrain import TerrainPaths, parse_terrain
from admitd.terminal import note

if TYPE_CHECKING:
    from admitd.server.request_log.replay.runner import Outcome, Target

_DIFFERENCES_SHOWN = 10


def replay(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Request logs, the oldest first.")
    ],
    server: Annotated[
        str | None,
        typer.Option("--server", metavar="HOST:PORT", help="Send the calls to this daemon."),
    ] = None,
    tls_ca: TlsCa = None,
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
    terrain: TerrainPaths = None,
) -> None:
    """Run a request log again, and print each answer as JSON. Exits with 1 if any has changed.

    Without --server it needs no daemon. With it, the calls really change that daemon's bands.
    To prevent accidents, ADMITD_SERVER is ignored here.

    \b
    Examples:
      admitd replay requests.jsonl
      admitd replay requests.jsonl.2.gz requests.jsonl.1 requests.jsonl
      admitd replay requests.jsonl --terrain oregon=tiles/
      admitd replay town.jsonl --server 127.0.0.1:50051
    """
    from admitd.server.request_log.replay.log_reader import read_log
    from admitd.server.request_log.replay.runner import Replay

    if not server and os.environ.get("ADMITD_SERVER"):
        note("Replaying without a daemon: ADMITD_SERVER is ignored. To change one, give --server.")
    contradicted = 0
    connection = Connection(server, tls_ca, tls_cert, tls_key) if server else None
    with closing(_target(connection, parse_terrain(terrain or ()))) as target:
        runner = Replay(target)
        for place, logged in (call for path in files for call in read_log(path, note)):
            if runner.is_repeat(logged):
                note(f"{place}: skipped a line that has been replayed already")
                continue
            outcome, findings = runner.run(logged)
            print(json.dumps({"method": logged.method, **_answer(outcome)}), flush=True)
            for finding in *outcome.notes, *findings[:_DIFFERENCES_SHOWN]:
                note(f"{place}: {logged.method}: {finding}")
            if more := len(findings[_DIFFERENCES_SHOWN:]):
                note(f"{place}: {logged.method}: and {more} more differences")
            contradicted += bool(findings)
    if contradicted:
        note(f"Calls whose answer differs from the log: {contradicted}.")
        raise typer.Exit(ExitCode.ANSWER_IS_NO)


def _target(connection: Connection | None, terrain: dict[str, Path]) -> "Target":
    """Where to replay: the daemon of `connection` or, if that is None, a scratch store."""
    if connection:
        if terrain:
            raise InputError("--terrain is for a replay without --server; a daemon has its own")
        from admitd.server.request_log.replay.remote import Remote

        return Remote(connection.channel(), connection.server)
    from admitd.server.request_log.replay.in_process import InProcess

    return InProcess(terrain)


def _answer(outcome: "Outcome") -> dict[str, Any]:
    """The outcome as the JSON of a log line."""
    from admitd.protojson import to_dict

    if outcome.response is None:
        return {"error": {"code": outcome.error_code, "message": outcome.error_message}}
    return {"response": to_dict(outcome.response)}
