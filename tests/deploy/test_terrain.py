"""Each deployment takes elevation data from a read-only folder, and needs none."""

from pathlib import Path

import pytest
import yaml

from admitd.radio.terrain import ElevationData
from tests.deploy.files import (
    DEPLOY,
    check,
    dockerfile,
    load_yaml,
    pod,
    terrain_pod,
    unit_settings,
)
from tests.radio.terrain.ground import write_hills

UNIT_VARIABLES = dict(setting.split("=", 1) for setting in unit_settings("Environment"))


def folder_of(setting):
    return Path(setting.partition("=")[2])


def test_no_deployment_needs_terrain():
    assert "ADMITD_TERRAIN" not in {
        *dockerfile().envs,
        *load_yaml("compose.yaml")["services"]["admitd"]["environment"],
        *UNIT_VARIABLES,
        *(variable["name"] for variable in pod()["containers"][0]["env"]),
    }


def test_compose_mounts_the_folder_that_it_names_read_only():
    path = DEPLOY / "compose.terrain.yaml"
    check("check-jsonschema", "--builtin-schema", "vendor.compose-spec", path)
    service = load_yaml(path)["services"]["admitd"]
    [mount] = service["volumes"]
    assert folder_of(service["environment"]["ADMITD_TERRAIN"]) == Path(mount["target"])
    assert mount["read_only"]


def test_the_pod_mounts_the_folder_that_it_names_read_only(tmp_path):
    deployment = load_yaml("kubernetes/deployment.yaml")
    spec = deployment["spec"]["template"]["spec"] = terrain_pod()
    (tmp_path / "patched.yaml").write_text(yaml.safe_dump(deployment))
    assert " passed " in check("kubernetes-validate", "--strict", tmp_path / "patched.yaml")

    [container] = spec["containers"]
    [setting] = [v["value"] for v in container["env"] if v["name"] == "ADMITD_TERRAIN"]
    mounts = {Path(mount["mountPath"]): mount for mount in container["volumeMounts"]}
    assert {mount["name"] for mount in mounts.values()} == {v["name"] for v in spec["volumes"]}
    assert mounts[folder_of(setting).parent]["readOnly"]
    assert not mounts[Path(dockerfile().envs["XDG_CACHE_HOME"]).parent].get("readOnly")


@pytest.mark.parametrize("deployment", ["image", "systemd"])
def test_the_tiles_digests_are_kept_where_the_daemon_may_write(tmp_path, monkeypatch, deployment):
    if deployment == "image":
        variables = dockerfile().envs
        [writable] = [s["value"] for s in dockerfile().structure if s["instruction"] == "VOLUME"]
    else:
        variables, writable = UNIT_VARIABLES, f"/var/cache/{unit_settings('CacheDirectory')[0]}"
    monkeypatch.setenv("XDG_CACHE_HOME", f"{tmp_path}{variables['XDG_CACHE_HOME']}")
    (tiles := tmp_path / "tiles").mkdir()
    write_hills(tiles)
    before = set(tmp_path.rglob("*.*"))
    ElevationData(tiles)
    [digests] = set(tmp_path.rglob("*.*")) - before
    assert digests.is_relative_to(f"{tmp_path}{writable}")
