"""The columns for channels, two-way hops, antennas and masks."""

import pytest

from admitd.files.export import to_csv, to_xlsx
from admitd.files.input_error import InputError
from admitd.files.link_export import LINK_COLUMNS, link_record
from admitd.v1 import admission_pb2 as pb
from tests.files.reading import candidates, incumbents, link, offers, problems
from tests.support.builders import geo, mhz

WIFI_5 = pb.Band(frequency=mhz(5150, 5895))


@pytest.mark.parametrize(
    ("plan", "channel", "width", "edges"),
    [
        ("tv-us", "6", "", (82, 88)),
        ("tv-us", "Ch 14", "", (470, 476)),
        ("tv-eu", "E21", "", (470, 478)),
        ("tv-eu", "5", "", (174, 181)),
        ("wifi", "36", "", (5170, 5190)),
        ("wifi", "149", "", (5735, 5755)),
        ("wifi", "42", "", (5170, 5250)),
        ("wifi", "157", "80", (5735, 5815)),
        ("wifi-2.4", "6", "22", (2426, 2448)),
        ("wifi-6", "1", "", (5945, 5965)),
        ("wifi-6", "207", "", (6905, 7065)),
    ],
)
def test_a_channel_number_gives_its_range(tmp_path, plan, channel, width, edges):
    content = f"tx_id,channel,bandwidth_mhz\nt,{channel},{width}\n"
    assert link(tmp_path, content, channel_plan=plan, band=WIFI_5).frequency == mhz(*edges)


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("999,", "not a channel of wifi"),
        ("1,", "of two Wi-Fi bands"),
        ("6,40", "does not say where"),
    ],
)
def test_a_doubtful_channel_is_a_bad_row(tmp_path, row, problem):
    content = f"tx_id,channel,bandwidth_mhz\nt,{row}\n"
    assert problem in problems(tmp_path, content, channel_plan="wifi")[0]


def test_a_channel_plan_may_be_a_file(tmp_path):
    plan = tmp_path / "plan.csv"
    plan.write_text("Channel;Center (kHz);Bandwidth (kHz)\nA1;446006,25;12,5\n")
    read = link(tmp_path, "tx_id,channel\nt,a1\n", channel_plan=str(plan))
    assert read.frequency == pb.FrequencyRange(low_hz=446e6, high_hz=446_012_500)


def test_channel_numbers_need_a_plan(tmp_path):
    assert not link(tmp_path, "tx_id,channel\nt,6\n").HasField("frequency")
    with pytest.raises(InputError, match="need --channel-plan"):
        link(tmp_path, "tx_id,ch\nt,6\n", column=["channel=ch"])
    assert "need --channel-plan" in problems(tmp_path, "tx_id,channels\nt,6 11\n")[0]


@pytest.mark.parametrize(
    "cell", ["36 40", "36,40", "36-40", "5170-5190;5190-5210", "5170 - 5190 MHz, 5.19-5.21GHz"]
)
def test_channels_are_ranges_or_numbers(tmp_path, cell):
    content = f'tx_id,channels,min_power_dbm\nt,"{cell}",-3\n'
    [read] = candidates(tmp_path, content, channel_plan="wifi-5")
    assert (list(read.channels), read.min_power_dbm) == ([mhz(5170, 5190), mhz(5190, 5210)], -3)


HOP = "id,tx_id,rx_id,tx_gain_dbi,rx_gain_dbi,eirp_dbm,channels,two_way,duplex_spacing_mhz\n"


def test_a_two_way_row_is_one_cell_and_one_bundle(tmp_path):
    out, back = candidates(tmp_path, HOP + "a,x,y,30,20,50,3550-3560,yes,100\n", prefix="p-")
    assert (out.link.id, back.link.id) == ("p-a", "p-a/back")
    assert (out.link.transmitter, out.link.receiver) == (back.link.receiver, back.link.transmitter)
    assert {out.bundle, back.bundle, out.link.cell, back.link.cell} == {"p-a/hop"}
    assert (out.link.power_dbm, back.link.power_dbm) == (20, 30)
    assert [*out.channels, *back.channels] == [mhz(3550, 3560), mhz(3650, 3660)]


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("a,x,y,,,,,maybe,", "'maybe' is neither yes nor no"),
        ("a,x,,,,,,yes,", "needs both ends"),
        ("a,x,y,,,,,yes,100", "needs the link's own frequency"),
    ],
)
def test_a_doubtful_hop_is_a_bad_row(tmp_path, row, problem):
    assert problem in problems(tmp_path, HOP + row)[0]


def test_a_bad_row_stays_in_its_bundle(tmp_path):
    [bad] = offers(tmp_path, "id,tx_id,bundle,power_dbm\na,t,pair,loud\n")
    assert (bad.candidate.link.id, bad.candidate.bundle) == ("a", "pair")


@pytest.mark.parametrize(
    ("columns", "flags", "reference"),
    [
        ("tx_height_agl_m\n9", {}, pb.HEIGHT_REFERENCE_GROUND),
        (
            "tx_height_amsl_m\n9",
            {"default": ["tx_height_reference=AGL"]},
            pb.HEIGHT_REFERENCE_SEA_LEVEL,
        ),
        ("tx_height_m,tx_height_reference\n9,AMSL", {}, pb.HEIGHT_REFERENCE_SEA_LEVEL),
        ("Mast AGL (m)\n9", {"column": ["tx_height_m=Mast AGL (m)"]}, pb.HEIGHT_REFERENCE_GROUND),
    ],
)
def test_a_height_keeps_its_reference(tmp_path, columns, flags, reference):
    position = link(
        tmp_path, "tx_lat,tx_lon," + columns.replace("\n", "\n1,2,"), **flags
    ).transmitter.geo
    assert (position.height_m, position.height_reference) == (9, reference)


def test_a_rows_own_antenna_goes_before_a_default(tmp_path):
    content = (
        "tx_id,tx_envelope,tx_beamwidth_deg,tx_downtilt_deg\na,ITU-R F.699-8,,\nb,,65,4\nc,,,\n"
    )
    read = candidates(tmp_path, content, default=["tx_envelope=s465"])
    assert [candidate.link.transmitter.antenna for candidate in read] == [
        pb.Antenna(envelope=pb.ENVELOPE_F699),
        pb.Antenna(beamwidth_deg=65, elevation_deg=-4),
        pb.Antenna(envelope=pb.ENVELOPE_S465),
    ]


@pytest.mark.parametrize("write", [to_csv, to_xlsx])
def test_an_export_of_every_field_reads_back(tmp_path, write):
    dish = pb.Antenna(gain_dbi=38, envelope=pb.ENVELOPE_F1245, azimuth_deg=0, elevation_deg=0)
    panel = pb.Antenna(gain_dbi=15, beamwidth_deg=65, vertical_beamwidth_deg=7, elevation_deg=-4)
    links = [
        pb.Link(
            id=name,
            transmitter=geo(54, 2, 30, id="=t", antenna=antenna),
            receiver=geo(55, 3, 400, antenna=dish),
            frequency=mhz(3550.125, 3560),
            cell="hop",
            duty_cycle=0.125,
            emission_mask="out",
            receiver_mask="in",
        )
        for name, antenna in (("a", panel), ("b", pb.Antenna(pattern="sector")))
    ]
    links[0].transmitter.geo.height_reference = pb.HEIGHT_REFERENCE_GROUND
    links[0].receiver.geo.height_reference = pb.HEIGHT_REFERENCE_SEA_LEVEL
    content = write(["id", *LINK_COLUMNS], list(map(link_record, links)))
    band = pb.Band(antenna_patterns={"sector": pb.AntennaPattern()})
    assert incumbents(tmp_path, content, band=band) == links
