"""Areas, sweeps, walls, noise and probabilities in link files, and their way back from exports."""

import json
import math

import pytest

from admitd.files.export import to_csv, to_xlsx
from admitd.files.input_error import InputError
from admitd.files.link_export import LINK_COLUMNS, link_record
from admitd.map import write_map
from admitd.places import PLACE_COLUMNS, corners_of
from admitd.v1 import admission_pb2 as pb
from tests.files.reading import BAND, candidates, incumbents, link, problems
from tests.support.builders import mhz

SQUARE = [(7, 45), (8, 45), (8, 46), (7, 46)]
HOLE = [(7.4, 45.4), (7.6, 45.4), (7.5, 45.6)]
ISLAND = [(9, 45), (9.5, 45), (9, 45.5)]
CAP = ["max_interference_dbm=-120", "rx_height_m=50"]


def ring(corners, between=" ", apart=", "):
    return apart.join(f"{x}{between}{y}" for x, y in [*corners, corners[0]])


def as_wkt(header):
    return (
        f'id,{header}\nzone,"MULTIPOLYGON ((({ring(SQUARE)}), ({ring(HOLE)})), (({ring(ISLAND)})))"'
    )


def as_geojson(coordinates=([SQUARE, HOLE], [ISLAND]), properties=None, **more):
    geometry = {"type": "MultiPolygon", "coordinates": coordinates}
    feature = {"type": "Feature", "id": "zone", "geometry": geometry, "properties": properties}
    return json.dumps(feature | more)


def as_kml():
    def boundary(side, corners):
        inside = f"<LinearRing><coordinates>{ring(corners, ',', ',0 ')}</coordinates></LinearRing>"
        return f"<{side}BoundaryIs>{inside}</{side}BoundaryIs>"

    return (
        "<kml><Placemark><name>zone</name><MultiGeometry><Point><coordinates>0,0</coordinates>"
        f"</Point><Polygon>{boundary('inner', HOLE)}{boundary('outer', SQUARE)}</Polygon>"
        f"<Polygon>{boundary('outer', ISLAND)}</Polygon></MultiGeometry></Placemark></kml>"
    )


def zone(tmp_path, wkt, headers="", cells="", default=CAP):
    [read] = incumbents(tmp_path, f'{headers}rx_area\n{cells}"{wkt}"', default=default)
    return read.receiver


@pytest.mark.parametrize(
    "content",
    [
        as_wkt("rx_area"),
        as_wkt("WKT"),
        as_wkt("geometry"),
        as_geojson(),
        as_geojson().replace("45.6", '"45.6"'),
        as_kml(),
    ],
)
def test_each_part_is_a_receiver_and_holes_are_filled(tmp_path, capsys, content):
    [read] = incumbents(tmp_path, content, default=[*CAP, "rx_spacing_m=2km", "rx_gain_dbi=3"])
    parts = [read.receiver, *read.more_receivers]
    assert (read.id, read.HasField("transmitter")) == ("zone", False)
    assert [corners_of(part.area) for part in parts] == [SQUARE, ISLAND]
    assert {(p.geo.height_m, p.area.spacing_m, p.antenna.gain_dbi) for p in parts} == {
        (50, 2000, 3)
    }
    assert (read.receiver.geo.longitude_deg, read.receiver.geo.latitude_deg) == (7.5, 45.5)
    assert "holes are filled" in capsys.readouterr().err


def test_the_position_of_a_concave_area_is_inside_it(tmp_path):
    horseshoe = [(0, 0), (90, 0), (90, 90), (80, 90), (80, 10), (20, 10), (20, 90), (0, 90)]
    radio = zone(tmp_path, f"POLYGON(({ring(horseshoe)}))", default=["rx_z_m=2"])
    assert (radio.local.x_m, radio.local.y_m, radio.local.z_m) == (10, 45, 2)
    assert corners_of(radio.area) == horseshoe


@pytest.mark.parametrize("east", [-179, 181])
def test_an_area_may_cross_the_antimeridian(tmp_path, east):
    radio = zone(tmp_path, f"POLYGON (({ring([(178, 0), (east, 0), (east, 2), (178, 2)])}))")
    assert corners_of(radio.area) == [(178, 0), (-179, 0), (-179, 2), (178, 2)]
    assert radio.geo.longitude_deg == 179.5


@pytest.mark.parametrize(
    ("wkt", "cause"),
    [
        ("POLYGON ((7 45, 8 45, 8 46", "may have cut the cell short"),
        ("POLYGON ((7 45, 8 45, 7 45))", "at least 3 corners"),
        ("POLYGON (7 45, 8 45, 8 46)", "two pairs of brackets"),
        ("POLYGON ((7,45, 8,45, 8,46))", "'7' is not a corner"),
        ("POLYGON ((7 nan, 8 45, 8 46))", "is not a corner"),
        ("[[7, 45], [8, 45], [8, 46]]", "is not a polygon such as"),
        ("POLYGON EMPTY", "is empty"),
        ("POLYGON " + "(" * 5000 + "1" + ")" * 5000, "brackets"),
        ("SRID=3857;POLYGON ((7 45, 8 45, 8 46))", "not WGS 84"),
        ("POLYGON ((42 -124, 43 -124, 43 -125))", "not a longitude and then a latitude"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_polygon_says_why(tmp_path, wkt, cause):
    with pytest.raises(InputError, match=f"row 2, column rx_area: .*{cause}"):
        zone(tmp_path, wkt)


def test_latitudes_first_are_caught_beside_a_position(tmp_path):
    with pytest.raises(InputError, match="latitude first"):
        zone(tmp_path, "POLYGON ((45 7, 45 8, 46 8, 46 7))", "rx_lat,rx_lon,", "45.5,7.5,")


def test_a_polygon_goes_to_the_end_that_the_row_does_not_place(tmp_path):
    mast = {"tx_lat": 45.5, "tx_lon": 7.5, "power_dbm": 30}
    served = link(tmp_path, as_geojson([[SQUARE]], mast | {"rx_height_m": 2}))
    assert corners_of(served.receiver.area) == SQUARE
    assert not served.transmitter.HasField("area")
    roaming = link(tmp_path, as_geojson([[SQUARE]], {"power_dbm": 30}))
    assert corners_of(roaming.transmitter.area) == SQUARE
    assert "--column tx_area=wkt" in problems(tmp_path, as_geojson(), default=["power_dbm=30"])[0]
    named = link(tmp_path, as_geojson(), column=["tx_area=wkt"])
    assert (len(named.more_transmitters), named.HasField("receiver")) == (1, False)


def test_a_flat_geojson_has_metres(tmp_path):
    crs = {"type": "name", "properties": {"name": 'LOCAL_CS["Flat",UNIT["metre",1]]'}}
    [read] = incumbents(tmp_path, as_geojson([[SQUARE]], crs=crs), default=CAP)
    assert len(read.receiver.area.local_corners) == 4


def test_columns_that_hold_something_else_stay_unread(tmp_path, capsys):
    content = "tx_x_m,tx_y_m,tx_area,geometry,tx_building,sector\n0,0,North,POINT (0 0),Mill,2\n"
    assert link(tmp_path, content) == pb.Link(id="1", transmitter={"local": {}})
    assert "not used: tx_area, geometry, tx_building, sector" in capsys.readouterr().err


def test_a_polygon_after_many_points_is_read(tmp_path):
    rows = ["45,7,POINT (7 45)"] * 1100 + [f',,"POLYGON (({ring(SQUARE)}))"']
    read = incumbents(tmp_path, "\n".join(["rx_lat,rx_lon,WKT", *rows]), default=CAP)
    assert corners_of(read[-1].receiver.area) == SQUARE


@pytest.mark.parametrize("header", ["rx_radius_km", "Radius (km)"])
def test_a_radius(tmp_path, header):
    content = f"rx_lat,rx_lon,{header}\n45,7,2.5\n45,8,0\n45,9,"
    read = incumbents(tmp_path, content, default=CAP)
    assert [each.receiver.HasField("area") for each in read] == [True, False, False]
    assert read[0].receiver.area.radius_m == 2500
    with pytest.raises(InputError, match="twice a radius"):
        incumbents(tmp_path, "rx_lat,rx_lon,Diameter\n45,7,2", column=["rx_radius_m=diameter"])


@pytest.mark.parametrize(
    ("header", "first", "second", "sweep_deg"),
    [("Scan", 300, 60, 60), ("maxAzimuthDeg", 300, 60, 120), ("maxAzimuthDeg", 0, 360, 360)],
)
def test_a_sweep_is_a_width_or_its_last_bearing(tmp_path, header, first, second, sweep_deg):
    content = f"rx_id,rx_azimuth_deg,{header}\nr,{first},{second}"
    [read] = incumbents(tmp_path, content, column=[f"rx_sweep_deg={header}"])
    assert (read.receiver.antenna.azimuth_deg, read.receiver.antenna.sweep_deg) == (
        first,
        sweep_deg,
    )


def test_a_default_probability_is_for_the_links_with_a_cap(tmp_path):
    content = "tx_id,rx_id,max_interference_dbm\n,a,-100\nb,c,\nd,,"
    read = incumbents(tmp_path, content, default=["cap_probability=95%"])
    assert [each.cap_probability for each in read] == [0.95, 0, 0]


def test_walls(tmp_path, capsys):
    content = "tx_id,rx_id,indoor,rx_indoor,rx_indoor_loss_db\n"
    content += "a,b,1,,\na,b,0,,\na,b,Indoor,no,\na,b,,,8\na,b,outdoor,yes,"

    def losses_db(**flags):
        ends = (
            (c.link.transmitter, c.link.receiver) for c in candidates(tmp_path, content, **flags)
        )
        return [[r.indoors.loss_db if r.HasField("indoors") else None for r in e] for e in ends]

    assert losses_db() == [[15, 15], [None, None], [15, None], [None, 8], [None, 15]]
    assert "a wall loss of 15 dB" in capsys.readouterr().err
    stated = losses_db(default=["indoor_loss_db=20"])
    assert stated == [[20, 20], [None, None], [20, None], [None, 8], [None, 20]]
    assert "neither yes nor no" in problems(tmp_path, "tx_id,indoor\na,partly")[0]


def test_noise_follows_each_links_width(tmp_path):
    content = "tx_id,rx_id,channels\na,b,3550-3555\na,b,3550-3570\na,b,3550-3555 3550-3570\na,b,"
    narrow, wide, either, whole = (
        each.link for each in candidates(tmp_path, content, default=["noise_dbm=-107dBm/MHz"])
    )
    assert wide.noise_dbm - narrow.noise_dbm == pytest.approx(10 * math.log10(4))
    assert [either.noise_figure_db, whole.noise_figure_db] == pytest.approx([7, 7])
    own = link(tmp_path, "tx_id,rx_id,Noise figure (dB)\na,b,5", default=["noise_dbm=-90"])
    assert (own.noise_figure_db, own.HasField("noise_dbm")) == (5, False)


def wide_links(corner_count):
    def at(latitude_deg, **more):
        place = {"latitude_deg": latitude_deg, "longitude_deg": 179.9, "height_m": 0.1 + 0.2}
        return pb.Radio(geo=place, **more)

    angles = [math.tau * n / corner_count for n in range(corner_count)]
    corners = [
        {"latitude_deg": 50 + math.sin(a), "longitude_deg": (359.9 + math.cos(a)) % 360 - 180}
        for a in angles
    ]
    radar = {"beamwidth_deg": 3, "azimuth_deg": 350, "sweep_deg": 40}
    clients = [at(50.1, id='=a,"<b>\n', indoors={"building": "é "}), at(50.2, area={"radius_m": 9})]
    mast = at(50, indoors={"loss_db": 0, "building": " hall"}, area={"radius_m": 1 / 3})
    common = {"frequency": mhz(3600, 3620)}
    return [
        pb.Link(
            id="radar",
            receiver=at(50, area={"geo_corners": corners, "spacing_m": 500}, antenna=radar),
            more_receivers=[at(60, area={"geo_corners": corners[:3]})],
            max_interference_dbm=-144,
            cap_probability=0.95,
            **common,
        ),
        pb.Link(id="down", transmitter=mast, receiver=at(51), more_receivers=clients, **common),
        pb.Link(
            id="up",
            transmitter=at(51),
            more_transmitters=clients,
            receiver=mast,
            noise_figure_db=0,
            **common,
        ),
    ]


@pytest.mark.parametrize(
    ("suffix", "corner_count"), [("csv", 10_000), ("xlsx", 500), ("geojson", 50), ("kml", 50)]
)
def test_every_export_reads_back_exactly(tmp_path, suffix, corner_count):
    links = wide_links(corner_count)
    if write := {"csv": to_csv, "xlsx": to_xlsx}.get(suffix):
        content = write(["id", *LINK_COLUMNS, *PLACE_COLUMNS], list(map(link_record, links)))
    else:
        statuses = [pb.LinkStatus(link=each, role=pb.ROLE_INCUMBENT) for each in links]
        write_map(path := tmp_path / f"map.{suffix}", BAND, statuses)
        content = path.read_bytes()
    assert incumbents(tmp_path, content) == links


def test_a_workbook_never_cuts_a_polygon_short():
    with pytest.raises(InputError, match=r"rx_area of 'radar' has .* Export it as CSV"):
        to_xlsx(["id", *PLACE_COLUMNS], list(map(link_record, wide_links(2000))))


def test_an_unread_radius_or_sweep_gets_a_warning(tmp_path, capsys):
    incumbents(tmp_path, "rx_lat,rx_lon,Zone radius,maxAzimuthDeg\n45,7,900,360", default=CAP)
    warnings = capsys.readouterr().err
    assert "--column 'rx_radius_m=Zone radius'" in warnings
    assert "--column 'rx_sweep_deg=maxAzimuthDeg'" in warnings
