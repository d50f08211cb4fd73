"""The alerts and the dashboard, against a real Prometheus that scrapes a real daemon."""

import json
import math
import re

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.builders import beacon, listener, pair
from tests.contract.calls import BandCalls, fails, new_band, revoked
from tests.daemon import Daemon, wait_until
from tests.deploy.files import DEPLOY, ROOT, check, load_yaml
from tests.deploy.prometheus import Prometheus

DASHBOARD = json.loads((DEPLOY / "grafana/dashboards/admitd.json").read_text())
PANELS = {panel["title"]: panel for panel in DASHBOARD["panels"] if panel["type"] != "row"}
RULES = [rule for g in load_yaml("prometheus/alerts.yml")["groups"] for rule in g["rules"]]
MANUAL = ROOT / "docs/metrics.md"


def live_a_day(daemon, name):
    """A grant, a refusal, a revocation, an expiry and a failed call."""
    band = BandCalls(daemon.stub, name)
    band.update(listener("dish", 0, 5000), pair("faint", 9000, length_m=900), remove=["radar"])
    band.admit(pair("farm"), pair("loud", 0, 5001), pair("brief", 3000), lease_s=3600)
    assert revoked(band.update(beacon("radar", 0, 11))) == ["farm"]
    band.admit(pair("flash", 6000), lease_s=0.05)
    wait_until(lambda: "flash" not in band.links())
    with fails("NOT_FOUND"):
        BandCalls(daemon.stub, "nowhere").get()


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    directory = tmp_path_factory.mktemp("monitoring")
    with (
        Daemon(directory) as daemon,
        Prometheus(directory / "prometheus", daemon.metrics_address) as prometheus,
    ):
        new_band(daemon, "town")
        # A rate needs its series in two scrapes, with a change between them.
        for days in (1, 2):
            live_a_day(daemon, "town")
            prometheus.wait_for(f'admitd_rpc_requests_total{{code="NOT_FOUND"}} == {days}')
        yield daemon, prometheus


def ask(prometheus, target, band=".+"):
    expression = re.sub(r"\$__(rate_interval|range)", "5m", target["expr"])
    return prometheus.query(expression.replace("$band", band))


def test_the_configuration_and_the_alerts_pass_promtool():
    check("promtool", "check", "config", DEPLOY / "prometheus/prometheus.yml")
    check("promtool", "test", "rules", DEPLOY / "prometheus/alerts.test.yml")


def test_every_alert_is_tested_firing_and_silent_and_has_advice():
    tests = load_yaml("prometheus/alerts.test.yml")["tests"]
    cases = {(c["alertname"], "exp_alerts" in c) for test in tests for c in test["alert_rule_test"]}
    names = {rule["alert"] for rule in RULES}
    assert cases == {(name, fires) for name in names for fires in (True, False)}
    assert names == set(re.findall(r"^### (Admitd\w+)$", MANUAL.read_text(), re.MULTILINE))


def test_every_query_of_the_dashboard_has_data_and_the_labels_of_its_legend(watched):
    _, prometheus = watched
    for title, panel in PANELS.items():
        for target in panel["targets"]:
            answer = [labels for labels, value in ask(prometheus, target) if math.isfinite(value)]
            assert answer, title
            assert set(re.findall(r"{{(\w+)}}", target["legendFormat"])) <= set(answer[0]), title

    # The band menu.
    band_variable = DASHBOARD["templating"]["list"][1]
    metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", band_variable["query"]).groups()
    assert prometheus.get(f"label/{label}/values", **{"match[]": metric}) == ["town"]

    # The figures are the band's own.
    [impaired] = PANELS["Impaired incumbents"]["targets"]
    assert ask(prometheus, impaired, "town") == [({}, 1)]
    assert ask(prometheus, impaired, "another") == []
    [causes] = PANELS["Refusals by cause"]["targets"]
    seen = {labels["outcome"] for labels, count in ask(prometheus, causes) if count}
    assert seen == {"harms_protected", "duplicate_id"}


def test_the_alerts_read_series_that_the_daemon_has(watched):
    _, prometheus = watched
    expressions = " ".join(rule["expr"] for rule in RULES)
    for name in set(re.findall(r"admitd_\w+", expressions)):
        assert prometheus.query(name), name
    # A quantile never exceeds the highest finite bucket.
    bounds = prometheus.get("label/le/values", **{"match[]": "admitd_rpc_duration_seconds_bucket"})
    assert any(30 < float(bound) < math.inf for bound in bounds)

    prometheus.wait_for('ALERTS{alertname="AdmitdRevocations", alertstate="firing", band="town"}')
    prometheus.wait_for('ALERTS{alertname="AdmitdIncumbentImpaired", band="town"}')
    assert not prometheus.query('ALERTS{alertname=~"Admitd(Down|StoreFailing|Errors)"}')


def test_the_manual_lists_exactly_the_daemons_metrics(watched):
    daemon, _ = watched
    families = text_string_to_metric_families(daemon.metrics_text())
    served = {family.name + "_total" * (family.type == "counter") for family in families}
    listed = re.findall(r"^\| `(admitd_\w+)`", MANUAL.read_text(), re.MULTILINE)
    assert set(listed) == {
        name for name in served if re.fullmatch(r"admitd_\w+(?<!_created)", name)
    }
