"""A private PostgreSQL server on loopback."""

import contextlib
import os
import pwd
import secrets
import shutil
import socket
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path


def find_programs():
    """The directory of initdb and pg_ctl, which Debian keeps off the PATH; None without them."""
    if on_path := shutil.which("initdb"):
        return Path(on_path).resolve().parent
    installed = Path("/usr/lib/postgresql").glob("*/bin/initdb")
    return max((p.parent for p in installed), key=lambda p: float(p.parent.name), default=None)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Postgres:
    """A new cluster in a temporary directory, which is removed on exit. It asks for a password."""

    def __init__(self):
        self.password = secrets.token_hex(12)
        self.port = free_port()
        self._programs = find_programs()
        # Not under pytest's directory, which the unprivileged user may not enter.
        self._directory = Path(tempfile.mkdtemp(prefix="admitd-postgres-"))
        self._data = self._directory / "data"
        self._identity = {}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            nobody = pwd.getpwnam("nobody")
            os.chown(self._directory, nobody.pw_uid, nobody.pw_gid)
            self._identity = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}

    def __enter__(self):
        password_file = self._directory / "password"
        password_file.write_text(self.password)
        password_file.chmod(0o644)
        self._run(
            "initdb",
            f"--pgdata={self._data}",
            f"--pwfile={password_file}",
            *("--username=admitd", "--auth=scram-sha-256", "--encoding=UTF8", "--no-locale"),
            "--no-sync",
        )
        with (self._data / "postgresql.conf").open("a") as settings:
            settings.write(f"port = {self.port}\nlisten_addresses = '127.0.0.1'\n")
            settings.write("unix_socket_directories = ''\nmax_connections = 300\n")
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self._directory)

    @property
    def running(self):
        return (self._data / "postmaster.pid").exists()

    def start(self):
        if not self.running:
            self._run("pg_ctl", "start", "-w", "-D", self._data, "-l", self._directory / "log")

    def stop(self):
        """Stops as a crash would: with no checkpoint and no goodbye to the clients."""
        if self.running:
            self._run("pg_ctl", "stop", "-w", "-D", self._data, "-m", "immediate")

    def restart(self):
        self.stop()
        self.start()

    def url(self, database):
        return f"postgresql://admitd:{self.password}@127.0.0.1:{self.port}/{database}"

    def create_database(self, options=""):
        """Makes an empty database, with CREATE DATABASE's `options`, and returns its URL."""
        name = f"test_{secrets.token_hex(6)}"
        self.query(f"CREATE DATABASE {name} {options}")
        return self.url(name)

    def query(self, statement, url=None):
        """Runs one statement, which never waits for a standby, and returns its rows."""
        import psycopg  # An extra, which the tests of SQLite do without.

        options = "-c synchronous_commit=local"
        with psycopg.connect(url or self.url("postgres"), autocommit=True, options=options) as line:
            cursor = line.execute(statement)
            return cursor.fetchall() if cursor.description else []

    @contextlib.contextmanager
    def standby_away(self):
        """During the block, commits wait for a synchronous standby that never connects."""
        self.query("ALTER SYSTEM SET synchronous_standby_names = 'absent'")
        try:
            self.query("SELECT pg_reload_conf()")
            self._await_waiting_commits()
            yield
        finally:
            self.query("ALTER SYSTEM RESET synchronous_standby_names")
            self.query("SELECT pg_reload_conf()")

    def waiting_commits(self):
        """The process ids of the sessions that wait for the standby."""
        waiting = "SELECT pid FROM pg_stat_activity WHERE wait_event = 'SyncRep'"
        return [pid for (pid,) in self.query(waiting)]

    def _await_waiting_commits(self):
        """The setting takes hold a moment after the reload: commit until one has to wait."""
        write = "SET synchronous_commit = on; SELECT pg_logical_emit_message(true, '', '')"
        with ThreadPoolExecutor(1) as pool:
            commit = pool.submit(self.query, write)
            while not (waiting := self.waiting_commits()):
                if commit.done():
                    commit.result()
                    commit = pool.submit(self.query, write)
            self.query(f"SELECT pg_cancel_backend({waiting[0]})")

    def _run(self, program, *arguments):
        result = subprocess.run(
            [self._programs / program, *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            cwd=self._directory,
            env={"PATH": os.environ["PATH"], "HOME": str(self._directory), "LC_ALL": "C"},
            **self._identity,
        )
        if result.returncode:
            raise RuntimeError(f"{program} failed:\n{result.stdout}{result.stderr}")
