"""Errors carry the standard `google.rpc` details, for any gRPC client and for ours."""

import grpc
import pytest
from google.rpc import error_details_pb2, status_pb2

from admitd import errors
from admitd.client import Client
from admitd.server.transport.statuses import status_of
from admitd.v1 import admission_pb2 as pb
from tests.support import builders


def details_of(call, request):
    """The details of a bare stub's failure, by the name of their type."""
    with pytest.raises(grpc.RpcError) as raised:
        list(call(request)) if isinstance(request, pb.WatchRequest) else call(request)
    failure = raised.value
    trailer = dict(failure.trailing_metadata())["grpc-status-details-bin"]
    status = status_pb2.Status.FromString(trailer)
    assert (status.code, status.message) == (failure.code().value[0], failure.details())
    names = [detail.TypeName().removeprefix("google.rpc.") for detail in status.details]
    return {
        name: getattr(error_details_pb2, name).FromString(detail.value)
        for name, detail in zip(names, status.details, strict=True)
    }


@pytest.fixture
def client(daemon, band_name):
    with Client(daemon.address) as connected:
        connected.put_band(builders.band(band_name))
        yield connected


def test_a_malformed_request_names_its_field(daemon, client, band_name):
    links = [builders.pair("a"), builders.pair("b", 5000, power_dbm=999)]
    request = pb.UpdateIncumbentsRequest(band=band_name, put=links)
    [violation] = details_of(daemon.stub.UpdateIncumbents, request)["BadRequest"].field_violations
    assert violation.field == "put[1].power_dbm"
    with pytest.raises(errors.InvalidArgumentError) as raised:
        client.update_incumbents(band_name, put=links)
    assert (raised.value.field, str(raised.value)) == (violation.field, violation.description)

    details = details_of(daemon.stub.Watch, pb.WatchRequest(band=band_name, start_revision=-1))
    assert details["BadRequest"].field_violations[0].field == "start_revision"


def test_a_limit_is_named_with_its_value(daemon, client, band_name):
    candidates = [pb.Candidate()] * 10_001
    details = details_of(daemon.stub.Admit, pb.AdmitRequest(band=band_name, candidates=candidates))
    assert details["QuotaFailure"].violations[0].subject == "--max-batch"
    with pytest.raises(errors.ResourceExhaustedError) as raised:
        client.admit(band_name, candidates)
    assert (raised.value.limit, raised.value.limit_value) == ("--max-batch", 10_000)


def test_an_unmet_revision_tells_the_current_one(daemon, client, band_name):
    request = pb.ReleaseRequest(band=band_name, options=pb.WriteOptions(expected_revision=7))
    assert details_of(daemon.stub.Release, request)["ErrorInfo"].metadata["current_revision"] == "1"
    with pytest.raises(errors.AbortedError) as raised:
        client.put_band(builders.band(f"{band_name}-new"), expected_revision=7)
    assert raised.value.current_revision == 0


@pytest.mark.parametrize(
    ("message", "field"),
    [
        ("band.masks['5 MHz]. x'].steps[0] must rise", "band.masks['5 MHz]. x'].steps[0]"),
        ("band.name: too long", "band.name"),
        ("the request is no PutBandRequest", None),
    ],
)
def test_only_a_path_into_the_request_is_taken_for_a_field(message, field):
    *_, trailers = status_of(errors.InvalidArgumentError(message), pb.PutBandRequest)
    statuses = [status_pb2.Status.FromString(value) for _, value in trailers]
    found = [error_details_pb2.BadRequest.FromString(s.details[0].value) for s in statuses]
    assert [each.field_violations[0].field for each in found] == ([field] if field else [])


def test_a_long_message_that_is_not_ascii_still_arrives(daemon, client, band_name):
    """Trailers of over 8 KiB would reach the caller as RESOURCE_EXHAUSTED, some of the time."""
    error = errors.InvalidArgumentError(f"band.masks[{'📡' * 5000!r}] is wrong")
    _, message, [(_, details)] = status_of(error, pb.PutBandRequest)
    assert 3 * len(message.encode()) + len(details) * 4 / 3 < 7_000
    with pytest.raises(errors.InvalidArgumentError, match="📡") as raised:
        client.update_incumbents(band_name, remove=["📡" * 64] * 2)
    assert raised.value.field == "remove[1]"
