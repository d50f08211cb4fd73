"""The alerts and the dashboard, against a real Prometheus that scrapes a real daemon."""

import json
import math
import re

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.contract.calls import BandCalls, admitted, fails, new_band, revoked
from tests.deploy.files import DEPLOY, ROOT, check, load_yaml
from tests.deploy.prometheus import Prometheus
from tests.support.builders import beacon, listener, pair
from tests.support.daemon import Daemon, wait_until

DASHBOARD = json.loads((DEPLOY / "grafana/dashboards/admitd.json").read_text())
PANELS = {panel["title"]: panel for panel in DASHBOARD["panels"] if panel["type"] != "row"}
RULES = [rule for g in load_yaml("prometheus/alerts.yml")["groups"] for rule in g["rules"]]
MANUAL = ROOT / "docs/reference/metrics.md"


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


def starve_a_link(band):
    """Admits two links, one of which asks for all but a hair of the SINR that it then has."""
    neighbour = pair("neighbour", 100)
    sinr_db = band.admit(pair("full"), neighbour, dry_run=True).decisions[0].sinr_db
    assert len(admitted(band.admit(pair("full", min_sinr_db=sinr_db - 1e-6), neighbour))) == 2


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    directory = tmp_path_factory.mktemp("monitoring")
    with Daemon(directory) as daemon:
        # All of this band's life comes before the first scrape.
        new_band(daemon, "early")
        live_a_day(daemon, "early")
        starve_a_link(new_band(daemon, "tight"))
        with Prometheus(directory / "prometheus", daemon.metrics_address) as prometheus:
            new_band(daemon, "town")
            # A quantile needs its series in two scrapes, with a change between them.
            for days in (2, 3):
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
    assert prometheus.get(f"label/{label}/values", **{"match[]": metric}) == [
        "early",
        "tight",
        "town",
    ]

    # The figures are the band's own.
    [impaired] = PANELS["Impaired incumbents"]["targets"]
    assert ask(prometheus, impaired, "town") == [({}, 1)]
    assert ask(prometheus, impaired, "another") == []
    [causes] = PANELS["Refusals by cause"]["targets"]
    seen = {labels["outcome"] for labels, count in ask(prometheus, causes) if count}
    assert seen == {"harms_protected", "duplicate_id"}


def test_the_panels_count_what_a_band_did_before_its_first_scrape(watched):
    """Prometheus's `increase` and `rate` take a series' first value for its start, and gave 0."""
    daemon, prometheus = watched

    def shown(title, band, target=0):
        answer = ask(prometheus, PANELS[title]["targets"][target], band)
        return {labels.get("outcome"): value for labels, value in answer if value}

    for band in "early", "town":
        decided = {
            outcome: count
            for outcome in ("admitted", "harms_protected", "duplicate_id")
            if (count := daemon.metric("admitd_decisions_total", band=band, outcome=outcome))
        }
        revocations = daemon.metric("admitd_revocations_total", band=band)
        assert shown("Grants revoked", band) == {None: revocations}
        assert shown("Refusals by cause", band) | {"admitted": decided["admitted"]} == decided
        share = decided["admitted"] / sum(decided.values())
        assert shown("Share admitted", band) == {None: pytest.approx(share)}
        a_minute = {outcome: count / 5 for outcome, count in decided.items()}
        assert shown("Decisions a minute", band) == pytest.approx(a_minute, rel=0.01)
        for target in 0, 1:
            ended = shown("Grants ended, a minute", band, target)
            assert ended == {None: pytest.approx(revocations / 5, rel=0.01)}


@pytest.mark.parametrize(
    ("values", "count"),
    [
        pytest.param("4x19 9x20", 5, id="older than the range"),
        pytest.param("_x20 4x5 6x14", 6, id="born in it"),
        pytest.param("_x15 4x5 _x5 2x5 3x8", 7, id="born in it and restarted"),
        pytest.param("4x4 stale _x15 6x19", 2, id="not scraped at its start"),
        pytest.param("1x15 5x5 stale", 4, id="deleted in it"),
    ],
)
def test_a_count_over_the_last_half_hour_is_exact(tmp_path, values, count):
    [target] = PANELS["Grants revoked"]["targets"]
    expression = target["expr"].replace("$__range", "30m").replace("$band", "town")
    case = {"expr": expression, "eval_time": "40m", "exp_samples": [{"value": count}]}
    series = [{"series": 'admitd_revocations_total{band="town"}', "values": values}]
    test = {"interval": "1m", "input_series": series, "promql_expr_test": [case]}
    (tmp_path / "test.yml").write_text(yaml.safe_dump({"tests": [test]}))
    check("promtool", "test", "rules", tmp_path / "test.yml")


def test_a_link_with_no_room_shows_on_the_dashboard_and_in_the_alert(watched):
    _, prometheus = watched
    [target] = PANELS["Links with no room"]["targets"]
    assert ask(prometheus, target, "tight") == [({"band": "tight"}, 1)]
    assert ask(prometheus, target, "town") == [({"band": "town"}, 0)]
    prometheus.wait_for('ALERTS{alertname="AdmitdLinksStarved", band="tight"}')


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
