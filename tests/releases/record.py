"""Records what this version stores, for every later version to open.

Run `python -m tests.releases.record` once for each new schema version.
"""

import json
import shutil
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

from admitd.protojson import to_dict
from admitd.store.schema import MIGRATIONS
from tests import builders
from tests.command import admitd
from tests.contract.calls import BandCalls, new_band
from tests.daemon import Daemon, wait_until
from tests.postgres import Postgres, find_programs

FIFTY_YEARS_S = 50 * 365 * 86_400


def remembered_admit(band):
    offers = [builders.pair("café", 100), builders.pair("007", 300), builders.pair("loud", 5)]
    weighted = [builders.candidate(link, weight=2.5) for link in offers]
    return band.admit(*weighted, lease_s=FIFTY_YEARS_S, request_id="remembered")


def everything_readable(stub):
    band = BandCalls(stub, "town")
    return {
        "band": to_dict(band.get()),
        "links": [to_dict(status) for status in band.links().values()],
        "losses": [to_dict(page) for page in band.pages("ListPathLosses")],
        "history": [to_dict(event) for event in band.history()],
        "remembered": to_dict(remembered_admit(band)),
    }


def make_history(daemon):
    new_band(daemon, "gone").delete()
    band = new_band(daemon, "town", impaired_budget_db=-15)
    band.update(builders.pair("waterworks"), builders.listener("dish", -2000))
    band.set_losses({("café.tx", "dish.rx"): 140.25})
    remembered_admit(band)
    band.admit(builders.pair("brief", 5000), lease_s=0.05)
    wait_until(lambda: "brief" not in band.links())
    band.admit(builders.pair("forever", 1000), builders.pair("returned", 2000))
    band.renew("café", "brief")
    band.release("returned")
    band.update(builders.beacon("radar", 300, 12))


def main():
    (directory := Path(__file__).with_name(str(len(MIGRATIONS)))).mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        with Daemon(scratch, "--request-log", directory / "requests.jsonl") as daemon:
            make_history(daemon)
            expected = everything_readable(daemon.stub)
        (directory / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")
        admitd("backup", "--store", daemon.store, directory / "store.db").check_returncode()
        # The cursor names the log by its path on this machine.
        with closing(sqlite3.connect(directory / "store.db", isolation_level=None)) as store:
            store.executescript("DELETE FROM log_cursors; VACUUM")
        copy = shutil.copy(directory / "store.db", scratch)
        with Postgres() as postgres:
            admitd("copy-store", copy, url := postgres.create_database()).check_returncode()
            dump = [find_programs() / "pg_dump", "--inserts", "--no-owner", url]
            lines = subprocess.check_output(dump, text=True).splitlines(keepends=True)
    statements = (line for line in lines if line.strip() and not line.startswith(("--", "\\")))
    (directory / "postgres.sql").write_text("".join(statements))


if __name__ == "__main__":
    main()
