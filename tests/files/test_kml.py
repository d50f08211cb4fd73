import io
import zipfile

import pytest

from admitd.files.input_error import InputError
from admitd.map import write_map
from admitd.v1 import admission_pb2 as pb
from tests.files.reading import BAND, incumbents, link, problems
from tests.support.builders import at, geo, mhz

LINE = "<LineString><coordinates>2,54,12 3,55,9</coordinates></LineString>"
POINT = "<Point><coordinates>2,54</coordinates></Point>"


def kml(*placemarks):
    marks = "".join(
        f"<Placemark><name>é{n}</name>{p}</Placemark>" for n, p in enumerate(placemarks)
    )
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Folder>{marks}</Folder></kml>'


def kmz(text):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("doc.kml", text)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "save",
    [
        str,
        kmz,
        lambda text: text.encode("utf-16"),
        lambda text: f'<?xml version="1.0" encoding="ISO-8859-1"?>{text}'.encode("latin-1"),
        lambda text: text.replace("Placemark", "k:Placemark").replace("2,54", "\n 2, 54"),
    ],
)
def test_a_line_is_a_link(tmp_path, save):
    data = '<ExtendedData><Data name="Power (W)"><value>1</value></Data></ExtendedData>'
    assert link(tmp_path, save(kml(LINE + data))) == pb.Link(
        id="é0", transmitter=geo(54, 2), receiver=geo(55, 3), power_dbm=30
    )


def test_a_point_with_a_default_cap_is_a_receiver(tmp_path, capsys):
    [dish] = incumbents(tmp_path, kml(POINT), default=["max_interference_dbm=-120"])
    assert dish == pb.Link(id="é0", receiver=geo(54, 2), max_interference_dbm=-120)
    incumbents(tmp_path, kml(POINT))
    assert "is a transmitter, and is not protected, in placemark 1" in capsys.readouterr().err


def test_a_shape_that_is_no_link_is_a_bad_row(tmp_path):
    found = problems(tmp_path, kml(LINE.replace("12 ", "12 4,56,0 "), "<Polygon/>", LINE))
    assert [problem[:24] for problem in found] == [
        "placemark 1: it has 3 po",
        "placemark 2: its polygon",
        "",
    ]


def test_entities_are_refused(tmp_path):
    with pytest.raises(InputError, match="declares XML entities"):
        link(tmp_path, '<!DOCTYPE kml [<!ENTITY a "aa">]>' + kml(LINE))


@pytest.mark.parametrize("name", ["map.kml", "map.kmz"])
def test_a_map_reads_back_and_shows_text_as_text(tmp_path, name):
    links = [
        pb.Link(
            id="<img src=x> &lt;", transmitter=geo(54, 2, 12), receiver=geo(55, 3), power_dbm=30
        ),
        pb.Link(id="dish", receiver=geo(54.5, 2, 5), max_interference_dbm=-120),
    ]
    for each in links:
        each.frequency.CopyFrom(mhz(3600, 3620))
    write_map(tmp_path / name, BAND, [pb.LinkStatus(link=x, role=pb.ROLE_INCUMBENT) for x in links])
    content = (tmp_path / name).read_bytes()
    assert incumbents(tmp_path, content) == links
    assert b"&lt;img" not in content


def test_a_flat_map_has_no_kml(tmp_path):
    with pytest.raises(ValueError, match="needs latitudes"):
        write_map(tmp_path / "map.kml", BAND, [pb.LinkStatus(link={"transmitter": at(0, 0)})])


def test_a_filter_leaves_out_shapes_that_are_no_links(tmp_path):
    assert link(tmp_path, kml("<Polygon/>", LINE), where=["geometry=line"]).id == "é1"
