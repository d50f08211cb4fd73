"""What replay compares in the lines of each format."""

import copy
import json
from contextlib import closing
from pathlib import Path

import pytest
from google.protobuf.descriptor_pb2 import FileDescriptorSet

from admitd.protojson import to_dict
from admitd.records.v1.records_pb2 import Change
from admitd.server.call import Call
from admitd.server.embedded import EmbeddedService
from admitd.server.formats import FORMAT
from admitd.server.request_log.lines import format_line, parse_line
from admitd.server.request_log.replay.in_process import InProcess
from admitd.server.request_log.replay.older_formats import FIELD_COUNTS, as_in_format, format_of
from admitd.server.request_log.replay.runner import Replay
from admitd.v1 import admission_pb2 as pb
from tests.support.builders import band, beacon, candidate, crowd, pair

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
            lines.append(line | {"commit": commit, "format": FORMAT})
    return lines


def as_released(lines, number):
    """The lines without a stamp, and without the fields that came after that format."""
    lines = copy.deepcopy(lines)
    for line in lines:
        del line["format"]
        line["response"] = to_dict(as_in_format(parse_line(line).response, number))
    return lines


def as_first_released(lines):
    lines = as_released(lines, 1)
    for line in lines:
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


@pytest.mark.parametrize("number", range(1, FORMAT))
def test_the_table_of_each_older_format_is_that_of_its_released_proto(number):
    image = Path(__file__).parents[2] / f"releases/{number}/api.binpb"
    files = FileDescriptorSet.FromString(image.read_bytes()).file
    [api] = [file for file in files if file.package == "admitd.v1"]
    released = {m.name: sorted(field.number for field in m.field) for m in api.message_type}
    counts = FIELD_COUNTS[number]
    assert released == {name: list(range(1, count + 1)) for name, count in counts.items()}


def test_a_line_has_the_stamp_of_its_history_entry_or_none():
    with EmbeddedService() as service:
        service.call(*PUT)
        [entry] = service.store.entries("b", 0)
    assert json.loads(format_line(entry))["format"] == FORMAT
    change = Change.FromString(entry.change)
    change.ClearField("format")
    assert b"format" not in format_line(entry._replace(change=change.SerializeToString()))


def test_only_a_line_without_a_stamp_is_judged_by_its_fields(lines):
    second = as_released(lines, 2)
    assert [format_of(parse_line(line)) for line in lines] == [FORMAT] * 5
    assert [format_of(parse_line(line)) for line in second[2:]] == [2, 2, 2]
    assert {format_of(parse_line(line | {"format": FORMAT})) for line in second} == {FORMAT}
    assert {format_of(parse_line(line)) for line in as_first_released(lines)} == {1}
    assert format_of(parse_line({"method": "ListBands", "request": {}})) == FORMAT


def test_a_stamped_line_that_lacks_a_later_field_differs(lines):
    changed = copy.deepcopy(lines)
    del changed[3]["response"]["revoked"][0]["interferer_link_id"]
    assert ["interferer_link_id" in finding for finding in findings(changed)] == [True]


def test_a_later_format_is_refused(lines):
    with pytest.raises(ValueError, match="a later version of admitd wrote this line"):
        parse_line(lines[0] | {"format": FORMAT + 1})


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


@pytest.fixture
def evenly_given_back():
    """Recorded by 0.2.0: three links with ranges share a cap, and a later batch meets them."""
    text = Path(__file__).with_name("powers_of_0_2.jsonl").read_text()
    return [json.loads(line) for line in text.splitlines()]


@pytest.mark.parametrize("dry_run", [False, True])
def test_the_powers_of_0_2_are_followed_with_a_note(evenly_given_back, dry_run):
    if dry_run:
        admit = copy.deepcopy(evenly_given_back[2])
        admit["request"]["options"] = {"dry_run": True}
        admit["response"]["revision"] = evenly_given_back[1]["response"]["revision"]
        del admit["commit"]
        evenly_given_back.insert(2, admit)
    with closing(InProcess()) as target:
        replay = Replay(target)
        results = [replay.run(parse_line(line)) for line in evenly_given_back]
    assert not any(found for _, found in results)
    notes = [note for outcome, _ in results for note in outcome.notes]
    assert ["other powers" in note for note in notes] == [True] * (1 + dry_run)


def test_those_powers_differ_in_this_versions_log(evenly_given_back):
    assert "power_dbm" in "".join(
        findings([line | {"format": FORMAT} for line in evenly_given_back])
    )


def test_powers_of_0_2_that_are_unsafe_or_follow_other_stages_differ(evenly_given_back):
    louder, otherwise = copy.deepcopy(evenly_given_back[:3]), evenly_given_back[:3]
    louder[2]["response"]["decisions"][0]["power_dbm"] += 3
    assert "cannot be followed" in findings(louder)[0]
    otherwise[2]["response"]["stages"][-1]["weight"] = 2.0
    assert ["other powers" in finding for finding in findings(otherwise)] == [True]
