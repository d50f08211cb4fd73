"""Health, reflection, metrics and the log."""

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from tests.contract.calls import SERVICE, BandCalls, fails, health
from tests.support.builders import beacon, listener, pair
from tests.support.daemon import wait_until


def test_health(daemon):
    for service in "", SERVICE.full_name, "liveness":
        assert health(daemon.channel, service) == "SERVING"
    with fails("NOT_FOUND"):
        health(daemon.channel, "no.such.Service")
    stream = health_pb2_grpc.HealthStub(daemon.channel).Watch(health_pb2.HealthCheckRequest())
    assert next(stream).status == health_pb2.HealthCheckResponse.SERVING
    stream.cancel()


def test_reflection_describes_the_api(daemon):
    reflection = ProtoReflectionDescriptorDatabase(daemon.channel)
    assert {SERVICE.full_name, "grpc.health.v1.Health"} <= set(reflection.get_services())
    (service,) = reflection.FindFileContainingSymbol(SERVICE.full_name).service
    assert [method.name for method in service.method] == [m.name for m in SERVICE.methods]


def test_a_bands_metrics_follow_its_state(daemon, band):
    def metric(name, **labels):
        return daemon.metric(f"admitd_{name}", band=band.name, **labels)

    # Alerts need the series before their first event.
    assert [metric("revocations_total"), metric("expirations_total")] == [0, 0]
    assert metric("decisions_total", outcome="outcompeted") == 0

    band.update(listener("station", cap_dbm=-70), pair("impaired", 9e5, min_sinr_db=50))
    batch = [beacon("a", 100), pair("b", 5e4), pair("c", 5e4), beacon("d", 1), pair("a"), pair("")]
    band.admit(*batch, dry_run=True)
    for _ in range(2):
        band.admit(*batch, request_id="once", algorithm="ALGORITHM_FIRST_FIT")
    counts = {
        "admitted": 2,
        "outcompeted": 1,
        "harms_protected": 1,
        "duplicate_id": 1,
        "invalid": 1,
    }
    assert {name: metric("decisions_total", outcome=name) for name in counts} == counts
    assert metric("decisions_total") == 6
    assert [metric("links", role="incumbent"), metric("links", role="secondary")] == [2, 2]
    assert metric("incumbent_budget_used_ratio") == pytest.approx(0.1)
    assert [metric("impaired_incumbents"), metric("band_revision")] == [1, 3]

    band.update(beacon("radar", 5e4, 11), dry_run=True)
    for _ in range(2):
        band.update(beacon("radar", 5e4, 11), request_id="radar")
    band.admit(pair("e", 2e5), pair("f", 3e5), lease_s=0.05)
    wait_until(lambda: metric("expirations_total") == 2)
    assert [metric("revocations_total"), metric("links", role="secondary")] == [1, 1]
    assert metric("band_revision") == 6


def test_a_deleted_or_unknown_band_has_no_series(daemon, band):
    band.delete()
    with fails("NOT_FOUND"):
        band.admit(pair("a"))
    assert band.name not in daemon.metrics_text()


def test_calls_and_stages_are_counted_and_timed(daemon, band):
    series = [
        ("admitd_rpc_requests_total", {"method": "Admit", "code": "OK"}),
        ("admitd_rpc_requests_total", {"method": "Admit", "code": "ABORTED"}),
        ("admitd_rpc_duration_seconds_count", {"method": "Admit"}),
        ("admitd_stage_duration_seconds_count", {"stage": "first_fit"}),
    ]

    def values():
        return [daemon.metric(name, **labels) or 0 for name, labels in series]

    before = values()
    band.admit(pair("never-a-label"), algorithm="ALGORITHM_FIRST_FIT")
    with fails("ABORTED"):
        band.admit(expected_revision=1)
    assert [new - old for new, old in zip(values(), before, strict=True)] == [1, 1, 2, 1]
    assert "never-a-label" not in daemon.metrics_text()
    assert daemon.metric("admitd_store_up") == 1
    assert daemon.metric("process_resident_memory_bytes") > 0


def test_each_request_logs_one_line(daemon, band):
    band.admit(pair("a"))
    with fails("ABORTED"):
        band.release("a", expected_revision=1)
    band.history()

    def logged():
        lines = daemon.log_lines()
        return [
            (e["method"], e["code"]) for e in lines if e.get("band") == band.name and "code" in e
        ]

    wait_until(lambda: len(logged()) >= 5)
    assert logged()[:4] == [
        ("PutBand", "OK"),
        ("Admit", "OK"),
        ("Release", "ABORTED"),
        ("GetBand", "OK"),
    ]
    assert [method for method, _ in logged()[4:]] == ["Watch"]


def test_a_callers_text_stays_text_in_the_log(daemon):
    with pytest.raises(grpc.RpcError):
        BandCalls(daemon.stub, 'x"}\n{"event": "forged"}\n\x1b[2J').get()
    wait_until(lambda: "forged" in daemon.log_text())
    assert "\x1b" not in daemon.log_text()
    assert "forged" not in [line["event"] for line in daemon.log_lines()]
