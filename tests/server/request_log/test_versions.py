"""What replay compares in the first release's lines, and in this version's."""

import copy
from contextlib import closing
from pathlib import Path

import pytest
from google.protobuf.descriptor_pb2 import FileDescriptorSet

from admitd.protojson import to_dict
from admitd.server.call import Call
from admitd.server.embedded import EmbeddedService
from admitd.server.request_log.lines import parse_line
from admitd.server.request_log.replay import first_release
from admitd.server.request_log.replay.in_process import InProcess
from admitd.server.request_log.replay.runner import Replay
from admitd.v1 import admission_pb2 as pb
from tests.builders import band, beacon, candidate, crowd, pair

PUT = "PutBand", pb.PutBandRequest(band=band("b"))
# "light" and "heavy" drown each other.
RIVALS = [candidate(pair("light")), candidate(pair("heavy", 1), weight=3)]


def record(*calls):
    """The lines that this version would log for the calls."""
    lines = []
    with EmbeddedService() as service:
        for method, request in calls:
            response = to_dict(service.call(method, request, Call()))
            commit = {"band": "b", "base_revision": 0, "own_grants_only": False}
            commit["sequence"] = service.store.head("b").sequence
            line = {"method": method, "request": to_dict(request), "response": response}
            lines.append(line | {"commit": commit})
    return lines


def as_first_released(lines):
    lines = copy.deepcopy(lines)
    for line in lines:
        line["response"] = to_dict(first_release.as_it_would_answer(parse_line(line).response))
        for stage in line["response"].get("stages", ()):
            stage["name"] = stage["name"].replace("sorted_greedy", "greedy")
            if "lp_value" in stage:
                stage["lp_value"] *= 1.5
    return lines


def findings(lines):
    with closing(InProcess()) as target:
        replay = Replay(target)
        return [finding for line in lines for finding in replay.run(parse_line(line))[1]]


@pytest.fixture(scope="module")
def lines():
    crowded = [candidate(link) for link in crowd(12, area_m2_each=300, prefix="c")]
    apart = [candidate(pair("far", 9000)), candidate(pair("kept", -9000))]
    return record(
        PUT,
        ("Admit", pb.AdmitRequest(band="b", candidates=crowded, algorithm="ALGORITHM_POOLED_LP")),
        ("Admit", pb.AdmitRequest(band="b", candidates=apart)),
        ("UpdateIncumbents", pb.UpdateIncumbentsRequest(band="b", put=[beacon("radar", 9000, 11)])),
        ("Renew", pb.RenewRequest(band="b", link_ids=["far", "kept"])),
    )


def test_the_table_of_released_fields_is_the_first_release_s_proto():
    image = Path(__file__).parents[2] / "releases/1/api.binpb"
    files = FileDescriptorSet.FromString(image.read_bytes()).file
    [api] = [file for file in files if file.package == "admitd.v1"]
    released = {m.name: sorted(field.number for field in m.field) for m in api.message_type}
    counts = first_release.FIELD_COUNTS
    assert released == {name: list(range(1, count + 1)) for name, count in counts.items()}


def test_later_fields_and_stages_are_no_difference_in_a_released_log(lines):
    released = as_first_released(lines)
    assert released != lines
    assert findings(lines) == findings(released) == []
    released[3]["response"]["revoked"][0]["blocking_link_id"] = "other"
    assert ["blocking_link_id" in finding for finding in findings(released)] == [True]


@pytest.mark.parametrize(
    ("number", "part", "field", "value"),
    [
        (1, "stages", "lp_value", 99.0),
        (1, "stages", "lp_violation", 0.5),
        (2, "stages", "weight", 99.0),
        (2, "decisions", "interferer_link_id", "other"),
        (3, "revoked", "interferer_link_id", "other"),
        (4, "renewals", "ending", "ENDING_EXPIRED"),
    ],
)
def test_in_this_versions_log_they_are_compared(lines, number, part, field, value):
    changed = copy.deepcopy(lines)
    changed[number]["response"][part][0][field] = value
    [finding] = findings(changed)
    assert finding.startswith(f"response.{part}[0].{field}: recorded")


def test_an_ending_that_the_daemon_had_forgotten_is_no_difference(lines):
    changed = copy.deepcopy(lines)
    changed[4]["request"]["link_ids"] *= 2
    renewals = changed[4]["response"]["renewals"]
    renewals += [renewals[0] | {"ending": "ENDING_UNSPECIFIED"}, renewals[1]]
    assert findings(changed) == []


@pytest.fixture
def chose_the_lighter():
    """A released log whose AUTO admitted "light", and whose later lines depend on that."""
    first_fit = pb.AdmitRequest(band="b", candidates=RIVALS, algorithm="ALGORITHM_FIRST_FIT")
    release = pb.ReleaseRequest(band="b", link_ids=["light"])
    released = as_first_released(record(PUT, ("Admit", first_fit), ("Release", release)))
    released[1]["request"]["algorithm"] = "ALGORITHM_AUTO"
    return released


def test_another_safe_set_is_told_once_and_the_log_is_followed(chose_the_lighter):
    assert findings(chose_the_lighter) == [
        "the log admits 1 link(s) of weight 1, and this run 1 of weight 3. Only in the log:"
        " 'light'. Only in this run: 'heavy'. Both are safe; replay follows the log."
    ]


def test_another_safe_set_is_no_difference_where_the_released_lps_chose_it(chose_the_lighter):
    chose_the_lighter[1]["response"]["stages"] = [{"name": "pooled_lp", "lp_value": 1.5}]
    assert findings(chose_the_lighter) == []


def test_a_recorded_set_that_is_unsafe_is_not_followed(chose_the_lighter):
    chose_the_lighter[1]["response"]["decisions"][1]["admitted"] = True
    assert "cannot be followed: the decision would harm" in findings(chose_the_lighter)[0]
