"""Runs the Dockerfile's steps, and then the image, on a machine without a container engine.

    unshare --mount --net python -m tests.deploy.rehearse_image BASE WHEELS

It needs root. BASE stands in for the base image, and WHEELS for the package index;
docs/reference/deployment.md makes both. The image runs as its own user, on a read-only root.
"""

import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field, replace
from pathlib import Path
from string import Template

from tests.deploy.files import ROOT, dockerfile, load_yaml
from tests.support.daemon import wait_until

LINKS = "id,tx_x_m,tx_y_m,rx_x_m,rx_y_m\n" + "".join(
    f"{n},{n * 9},0,{n * 9},9\n" for n in range(60)
)


@dataclass
class Stage:
    root: Path
    env: dict
    # The last value of every other instruction.
    settings: dict = field(default_factory=lambda: {"WORKDIR": "/", "USER": "0:0"})

    def path(self, name):
        return self.root / Path(self.settings["WORKDIR"], name).relative_to("/")

    def command(self, *arguments, **env):
        enter = ["chroot", f"--userspec={self.settings['USER']}", "--groups=", self.root]
        variables = [f"{name}={value}" for name, value in (self.env | env).items()]
        return [*enter, "env", "-i", "-C", self.settings["WORKDIR"], *variables, *arguments]


def run(*command, **options):
    return subprocess.run(command, check=True, **options)


def mount(source, target, *options):
    target.mkdir(parents=True, exist_ok=True)
    run("mount", *options, source, target)


def begin_stage(parent, root, wheels):
    run("cp", "--archive", "--one-file-system", parent.root, root)
    mount(root, root, "--bind")
    mount("/proc", root / "proc", "--rbind")
    mount(wheels, root / "mnt", "--bind")
    return replace(parent, root=root, env=dict(parent.env), settings=dict(parent.settings))


def copy(stage, words, stages):
    flags = dict(word[2:].split("=") for word in words if word.startswith("--"))
    *sources, target = [word for word in words if not word.startswith("--")]
    stage.path(target).parent.mkdir(parents=True, exist_ok=True)
    for name in sources:
        source = stages[flags["from"]].path(name) if "from" in flags else ROOT / name
        if source.is_dir():
            ignore = None if "from" in flags else shutil.ignore_patterns("__pycache__")
            shutil.copytree(source, stage.path(target), symlinks=True, ignore=ignore)
        else:
            shutil.copy(source, stage.path(target))
    if "chown" in flags:
        run("chown", "--recursive", flags["chown"], stage.path(target))


def build(base, wheels, directory):
    stages, stage = {}, None
    for step in dockerfile().structure:
        instruction, value = step["instruction"], step["value"]
        if instruction == "FROM":
            parent, _, name = value.partition(" AS ")
            first = Stage(base, {"PATH": "/usr/local/bin:/usr/bin:/bin"})
            root = directory / str(len(stages))
            stage = stages[name] = begin_stage(stages.get(parent, first), root, wheels)
        elif instruction in ("ARG", "ENV"):
            pairs = shlex.split(Template(value).substitute(stage.env))
            stage.env |= dict(pair.split("=", 1) for pair in pairs)
        elif instruction == "COPY":
            copy(stage, value.split(), stages)
        elif instruction == "RUN":
            run(
                *stage.command(
                    "sh", "-c", value, PIP_NO_INDEX=1, PIP_FIND_LINKS="/mnt", PIP_QUIET=1
                )
            )
        else:
            stage.settings[instruction] = value
            stage.path(".").mkdir(parents=True, exist_ok=True)
    return stage


def serve(image, band, **env):
    """Starts the image as Compose would, admits a batch and stops it.

    Returns the seconds until it was healthy, and whether it compiled anything.
    """
    entrypoint, arguments = (json.loads(image.settings[name]) for name in ("ENTRYPOINT", "CMD"))
    health_check = image.command(*json.loads(image.settings["HEALTHCHECK"].partition("CMD")[2]))
    env |= load_yaml("compose.yaml")["services"]["admitd"]["environment"]
    # Numba then prints each function that it compiles.
    command = image.command(*entrypoint, *arguments, **env, NUMBA_DUMP_BYTECODE=1)
    started = time.monotonic()
    with tempfile.TemporaryFile() as output:
        daemon = subprocess.Popen(command, stdout=output)
        try:
            wait_until(lambda: is_healthy(daemon, health_check), timeout_s=600, interval_s=0.5)
            healthy_s = time.monotonic() - started
            for words in [
                f"bands put {band} --frequency 3550-3560MHz --exponent 3 --power-dbm 20"
                " --min-sinr-db 10 --noise-dbm -90",
                f"admit {band} links.csv --map map.html",
            ]:
                run(*image.command(*entrypoint, *words.split()), stdout=subprocess.DEVNULL)
        finally:
            daemon.terminate()
        assert daemon.wait() == 0
        return healthy_s, output.tell() > 0


def is_healthy(daemon, health_check):
    assert daemon.poll() is None, "the daemon has exited"
    return subprocess.run(health_check, capture_output=True).returncode == 0


def main(base, wheels):
    parent_mounts = Path(f"/proc/{os.getppid()}/ns/mnt").readlink()
    assert Path("/proc/self/ns/mnt").readlink() != parent_mounts, "run this under unshare"
    run("ip", "link", "set", "lo", "up")
    # In memory and in this namespace, so that nothing is left to remove.
    mount("tmpfs", Path("/mnt"), "--types=tmpfs")
    image = build(Path(base), wheels, Path("/mnt"))
    volume = image.path(image.settings["VOLUME"])
    mount(volume, volume, "--bind")
    run("mount", "--options=remount,bind,ro", image.root)
    (volume / "links.csv").write_text(LINKS)

    run(*image.command("python", "-c", "import psycopg, rasterio"))
    cached_s, compiled = serve(image, "first")
    assert not compiled, "the image lacks a kernel"
    uncached_s, compiled = serve(image, "second", NUMBA_CACHE_DIR="/nowhere")
    assert compiled, "compiling goes unnoticed"
    print(f"Healthy after {cached_s:.0f} s, or {uncached_s:.0f} s without the image's kernels.")
    run(*image.command("du", "--summarize", "--si", "/opt/admitd"))


if __name__ == "__main__":
    main(*sys.argv[1:])
