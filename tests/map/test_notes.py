import pytest

from admitd.map.notes import Notes, name_of, names_of
from admitd.v1 import admission_pb2 as pb

ENDS = {"from_id": "3", "to_id": "227"}
RADIOS = {"transmitter": {"id": "mast"}, "receiver": {"id": "farm"}}


@pytest.mark.parametrize(
    ("link", "notes", "name"),
    [
        (pb.Link(id="7", **RADIOS), Notes({"name": "Hop"}, numbered=False), "7"),
        (pb.Link(id="hop", **RADIOS), Notes(), "hop"),
        (pb.Link(id="7", **RADIOS), Notes(), "mast → farm"),
        (pb.Link(id="x-7", **RADIOS), Notes({"Link Name": "Hop"}, numbered=True), "Hop"),
        (pb.Link(id="7"), Notes({"from_id": "3", "to_id": "227"}, numbered=True), "3 → 227"),
        (pb.Link(id="7/back", **RADIOS), Notes(), "mast → farm"),
        (pb.Link(id="7"), Notes({"to_id": "227", "from_id": "3"}, numbered=True), "3 → 227"),
        (pb.Link(id="7/back"), Notes(ENDS, numbered=True, backward=True), "227 → 3"),
        (pb.Link(id="7"), Notes({"tx_site": "A", "tx_city": "B"}, numbered=True), "A · B"),
        (pb.Link(id="7"), Notes({"City": "Ely", "Call Sign": "KA1"}, numbered=True), "KA1"),
        (
            pb.Link(id="7"),
            Notes({"licensee": "Acme", "license_id": "9"}, numbered=True),
            "Acme · 9",
        ),
        (pb.Link(id="7"), Notes({"width": "20", "valid": "yes"}, numbered=True), "7"),
    ],
)
def test_only_a_rows_number_gives_way_to_a_name(link, notes, name):
    assert name_of(link, notes) == name


def test_links_of_one_name_are_told_apart():
    links = [pb.Link(id=link_id) for link_id in "12344"]
    notes = [*(Notes({"serial": serial}, numbered=True) for serial in "aab"), Notes(), Notes()]
    assert names_of(links, notes) == ["a #1", "a #2", "b", "4", "4"]
