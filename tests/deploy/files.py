"""The deployment files, parsed, and the programs that check them."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from dockerfile_parse import DockerfileParser

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"


def load_yaml(name):
    return yaml.safe_load((DEPLOY / name).read_text())


def dockerfile():
    return DockerfileParser(str(ROOT / "Dockerfile"))


def unit_settings(name):
    """Every value that the systemd unit gives to `name`."""
    lines = (DEPLOY / "systemd/admitd.service").read_text().splitlines()
    return [line.partition("=")[2] for line in lines if line.startswith(f"{name}=")]


def pod():
    return load_yaml("kubernetes/deployment.yaml")["spec"]["template"]["spec"]


def terrain_pod():
    """The pod with the terrain overlay's patch, which only adds to its lists."""
    [patch] = load_yaml("kubernetes-terrain/kustomization.yaml")["patches"]
    added = load_yaml(f"kubernetes-terrain/{patch['path']}")["spec"]["template"]["spec"]
    spec = pod()
    spec["volumes"] += added["volumes"]
    for key in ("env", "volumeMounts"):
        spec["containers"][0][key] += added["containers"][0][key]
    return spec


def program(name):
    """The path of a program of this environment or of the system. Skips the test without it."""
    directories = [str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"]
    return shutil.which(name, path=os.pathsep.join(directories)) or pytest.skip(f"needs {name}")


def check(name, *arguments):
    """Runs a program that must succeed, and returns all that it printed."""
    command = [program(name), *arguments]
    result = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert result.returncode == 0, result.stdout
    return result.stdout
