"""The shapes of published registers: split coordinates, notes, no header, sites and filters."""

import pytest

from admitd.files.input_error import InputError
from admitd.v1 import admission_pb2 as pb
from tests.files.reading import candidates, incumbents, link, losses, offers, problems
from tests.support.builders import geo, mhz

MAPPED = {"column": ["tx_lat=lat", "tx_lon=lon"]}


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ("lat,NS,lon,EW\n41.5,S,100.75,W", MAPPED),
        ("lat,lon,ns,ew\n41.5,100.75,South,West", MAPPED),
        ("lat,min,sec,dir,lon,min,sec,dir\n41,30,0,S,100,45,0,W", MAPPED),
        ("lat,,,,lon,,,\n41,30,0,S,100,45,0,W", MAPPED),
        ("tx_lat_deg,tx_lat_min,tx_lon_deg,tx_lon_min\n-41,30,-100,45", {}),
        ("a,b,c,d\n41,30,-100.75,S", {"column": ["tx_lat=a+b+d", "tx_lon=c"]}),
        ("x,41,30,0,S,100,45,0,W", {"no_header": True, "column": ["tx_lat=2", "tx_lon=6"]}),
        ("lat,lon\n41S30'00'',100W45'00''", MAPPED),
        ("lat,lon\n413000S,1004500W", MAPPED),
        ("lat,lon\n-413000,-1004500", {**MAPPED, "unit": ["tx_lat=dms", "tx_lon=dms"]}),
        ("lat,lon\n41.5,100.75", {**MAPPED, "unit": ["tx_lat=south", "tx_lon=west"]}),
    ],
)
def test_every_form_of_a_position_gives_the_same_place(tmp_path, content, flags):
    assert link(tmp_path, content, **flags).transmitter == geo(-41.5, -100.75)


def test_an_antennas_bearing_is_no_hemisphere(tmp_path):
    read = candidates(tmp_path, "tx_lat,tx_lon,direction\n50,8,W\n50,8,N\n")
    assert [candidate.link.transmitter for candidate in read] == [geo(50, 8)] * 2


def test_a_missing_hemisphere_is_not_taken_for_east(tmp_path):
    bad, good = problems(tmp_path, "lat,lon,lon_hem\n41,100,\n41,100,W\n", **MAPPED)
    assert ("lon_hem is empty" in bad, good) == (True, "")


DISH = "id,rx_lat,rx_lon,max_interference_dbm\ndish,54,2,-120\n"


@pytest.mark.parametrize(
    "text", ["Source: Ofcom", "(1) Approximate", "\nPrepared by the registry", "Note: a, b moved"]
)
def test_a_note_under_the_table_is_skipped_aloud(tmp_path, capsys, text):
    assert [each.id for each in incumbents(tmp_path, DISH + text)] == ["dish"]
    assert "is skipped as a note" in capsys.readouterr().err


def test_a_row_that_has_only_its_name_is_no_note(tmp_path):
    assert [each.id for each in incumbents(tmp_path, DISH + "mill dish,,,")] == [
        "dish",
        "mill dish",
    ]


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        (["freq>=5925"], "ab"),
        (["freq>5.925GHz"], "b"),
        (["freq<7000", "freq!=900"], "ab"),
        (["freq=5925", "freq=900"], "ac"),
    ],
)
def test_a_filter_compares_numbers(tmp_path, where, kept):
    content = "id,tx_id,freq\na,t,5925.0\nb,t,6000\nc,t,900\n"
    flags = {"column": ["center_mhz=freq"], "default": ["bandwidth_mhz=1"]}
    assert "".join(c.link.id for c in candidates(tmp_path, content, where=where, **flags)) == kept


def test_a_filter_may_leave_out_rows_of_no_watts(tmp_path):
    assert link(tmp_path, "tx_id,power_w\na,0\nb,1\n", where=["power_w>0"]).power_dbm == 30


def test_an_incumbent_that_cannot_be_compared_is_not_dropped(tmp_path):
    with pytest.raises(InputError, match="row 3: freq cannot be compared"):
        incumbents(tmp_path, "rx_id,freq\na,6000\nb,n/a\n", where=["freq>=5925"])


def test_a_flag_for_a_file_that_is_not_there_is_refused(tmp_path):
    with pytest.raises(InputError, match="no file of incumbents"):
        link(tmp_path, "tx_id\na\n", default=["incumbents:power_dbm=1"])


@pytest.mark.parametrize(
    ("masks", "kept"), [({}, ["edge", "whole"]), ({"m": pb.Mask()}, ["edge", "next", "whole"])]
)
def test_only_what_cannot_matter_is_skipped(tmp_path, capsys, masks, kept):
    content = (
        "id,rx_id,low_mhz,high_mhz\nedge,r,3690,4200\nnext,r,3700,4200\nfar,,11e3,12e3\nwhole,r,,"
    )
    band = pb.Band(frequency=mhz(3550, 3700), masks=masks)
    read = incumbents(tmp_path, content, band=band, skip_outside_band=True)
    assert [each.id for each in read] == kept
    assert f"left out {4 - len(kept)} incumbent" in capsys.readouterr().err


def test_a_default_cap_that_protects_nothing_is_pointed_out(tmp_path, capsys):
    incumbents(tmp_path, "tx_lat,tx_lon\n54,2\n", default=["max_interference_dbm=-120"])
    assert "protects nothing where there is no receiver, in row 2" in capsys.readouterr().err


def test_sites_give_what_a_link_leaves_out(tmp_path):
    sites = tmp_path / "sites.csv"
    sites.write_text("id,Latitude,Longitude,Height (ft),gain_dbi\nhall,54,2,100,9\nmill,55,3,50,\n")
    content = "tx_id,rx_id,rx_height_m\nhall,mill,7\nhall,Mill,7\n"
    flags = {"sites": sites, "default": ["tx_gain_dbi=1", "rx_gain_dbi=2"]}
    good, bad = problems(tmp_path, content, **flags)
    assert good == ""
    assert bad == f"row 3, column rx_id: 'Mill' is not a site of {sites}, which has 'mill'"
    read = link(tmp_path, content.removesuffix("hall,Mill,7\n"), **flags)
    assert read.transmitter == geo(54, 2, 30.48, id="hall", antenna={"gain_dbi": 9})
    assert read.receiver == geo(55, 3, 7, id="mill", antenna={"gain_dbi": 2})


def test_a_site_is_found_however_its_accents_are_stored(tmp_path):
    (sites := tmp_path / "sites.csv").write_text("id,lat,lon\nmu\u0308hle,54,2\n")
    assert link(tmp_path, "tx_id\nmühle\n", sites=sites).transmitter == geo(54, 2, id="mühle")


@pytest.mark.parametrize(
    "twin", ["De\u0301p\u00f4t 1", "D\u00e9p\u00f4t\u00a01", "D\u00e9\u0440\u00f4t \uff11"]
)
def test_look_alike_groups_are_one(tmp_path, twin):
    read = candidates(tmp_path, f"tx_id,choice_group\na,Dépôt 1\nb,{twin}\nc,Depot 1\n")
    assert [candidate.choice_group for candidate in read] == ["Dépôt 1", "Dépôt 1", "Depot 1"]


@pytest.mark.parametrize(
    "rows", ["a,b,-30\nb,a,-30", "a,b,-30.5", "a,b,-30.5\nb,a,-39.5", "a,b,-1.5\nb,a,-1.5"]
)
def test_an_rssi_stronger_than_at_one_metre_is_a_bad_row(tmp_path, rows):
    with pytest.raises(InputError, match=r"row 2, column rssi_dbm: .* free space at 1 m"):
        losses(tmp_path, f"from_radio_id,to_radio_id,rssi_dbm\n{rows}", default=["power_dbm=0"])


def test_averages_that_agree_both_ways_are_of_radios_side_by_side(tmp_path, capsys):
    content = "from_radio_id,to_radio_id,rssi_dbm\na,b,-26.5\nb,a,-27.25"
    assert losses(tmp_path, content, default=["power_dbm=0"]) == [
        ("a", "b", 26.5),
        ("b", "a", 27.25),
    ]
    assert "row 2, row 3: less loss than free space at 1 m" in capsys.readouterr().err


def test_other_columns_stay_with_their_row(tmp_path):
    [offer] = offers(tmp_path, "tx_id,Owner,Note,channel\na,Ann,,11\n")
    assert offer.row.other_cells() == {"Owner": "Ann", "channel": "11"}
