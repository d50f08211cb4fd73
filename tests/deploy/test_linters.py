"""What linters and schemas can say about the deployment files, without an engine or a cluster."""

import sys

import pytest

from tests.deploy.files import DEPLOY, ROOT, check, dockerfile, load_yaml, pod


def test_the_dockerfile_passes_hadolint():
    assert check("hadolint", ROOT / "Dockerfile") == ""


def test_the_build_context_is_exactly_what_the_dockerfile_copies():
    copies = [step["value"] for step in dockerfile().structure if step["instruction"] == "COPY"]
    copied = {name for copy in copies if "--from" not in copy for name in copy.split()[:-1]}
    lines = (ROOT / ".dockerignore").read_text().splitlines()
    assert "*" in lines
    assert copied == {line[1:] for line in lines if line.startswith("!")}
    assert all((ROOT / name).exists() for name in copied)


def test_compose_fits_its_schema():
    check("check-jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose.yaml")


def test_compose_mounts_files_that_exist_and_publishes_on_loopback_alone():
    compose = load_yaml("compose.yaml")
    for service in compose["services"].values():
        assert all(port.startswith("127.0.0.1:") for port in service["ports"])
        for source in (volume.split(":")[0] for volume in service["volumes"]):
            assert source in compose["volumes"] or (DEPLOY / source).exists()


def test_compose_leads_grafana_to_prometheus_and_prometheus_to_the_daemon():
    services = load_yaml("compose.yaml")["services"]
    [source] = load_yaml("grafana/provisioning/datasources/prometheus.yml")["datasources"]
    [provider] = load_yaml("grafana/provisioning/dashboards/admitd.yml")["providers"]
    [group] = load_yaml("docker/targets.yml")
    metrics_port = dockerfile().envs["ADMITD_METRICS_LISTEN"].split(":")[1]
    assert source["url"] == f"http://prometheus:{services['prometheus']['ports'][0].split(':')[2]}"
    assert (
        f"./grafana/dashboards:{provider['options']['path']}:ro" in services["grafana"]["volumes"]
    )
    assert group["targets"] == [f"admitd:{metrics_port}"]


@pytest.mark.parametrize("version", ["1.30", "1.37"])
def test_the_kubernetes_manifests_fit_their_schemas(version):
    names = load_yaml("kubernetes/kustomization.yaml")["resources"]
    manifests = {DEPLOY / "kubernetes" / name for name in names}
    assert manifests == set(DEPLOY.glob("kubernetes/[!k]*"))
    report = check("kubernetes-validate", "--strict", "--kubernetes-version", version, *manifests)
    assert report.count(" passed ") == 4


def test_the_pod_uses_the_ports_and_the_user_of_the_image():
    [container] = pod()["containers"]
    variables = dockerfile().envs | {v["name"]: v.get("value") for v in container["env"]}
    ports = {port["name"]: port["containerPort"] for port in container["ports"]}
    for name, variable in [("grpc", ""), ("health", "HEALTH_"), ("metrics", "METRICS_")]:
        assert variables[f"ADMITD_{variable}LISTEN"] == f"0.0.0.0:{ports[name]}"
    for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
        assert container[probe]["grpc"]["port"] == ports["health"]
    [user] = [step["value"] for step in dockerfile().structure if step["instruction"] == "USER"]
    assert user == "{runAsUser}:{runAsGroup}".format(**pod()["securityContext"])


def test_the_systemd_unit_is_valid_and_well_confined(tmp_path):
    # `verify` wants the unit's program to exist.
    unit = tmp_path / "admitd.service"
    text = (DEPLOY / "systemd/admitd.service").read_text()
    unit.write_text(text.replace("/opt/admitd/bin/admitd", sys.executable))
    assert "admitd" not in check("systemd-analyze", "verify", unit)
    check("systemd-analyze", "security", "--offline=true", "--threshold=15", unit)
