import pytest

from admitd.files.input_error import InputError
from admitd.v1 import admission_pb2 as pb
from tests.files.reading import candidates, incumbents, link, losses, problems
from tests.support.builders import at, geo, mhz


def test_every_column_reaches_its_field(tmp_path):
    content = (
        "id,power_dbm,min_sinr_db,noise_dbm,max_interference_dbm,weight,choice_group,"
        "low_mhz,high_mhz,tx_id,tx_x_m,tx_y_m,tx_z_m,tx_gain_dbi,tx_beamwidth_deg,"
        "tx_azimuth_deg,tx_front_to_back_db,rx_id,rx_lat,rx_lon,rx_height_m\n"
        "a,1,2,3,4,0,g,5,6,t,7,8,9,10,11,0,13,r,14,15,-16\n"
    )
    antenna = pb.Antenna(gain_dbi=10, beamwidth_deg=11, azimuth_deg=0, front_to_back_db=13)
    expected = pb.Link(
        id="a",
        transmitter=at(7, 8, 9, id="t", antenna=antenna),
        receiver=geo(14, 15, -16, id="r"),
        power_dbm=1,
        min_sinr_db=2,
        noise_dbm=3,
        max_interference_dbm=4,
        frequency=mhz(5, 6),
    )
    read = candidates(tmp_path, content)
    assert read == [pb.Candidate(link=expected, weight=0, choice_group="g")]


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ("low_hz,high_hz\n3550000000,3.56e9", {}),
        ("Low GHz,HighGHz\n3.55,3.56", {}),
        ("from_hz,to (kHz)\n3550e6,3560e3", {"column": ["low_mhz=from_hz", "high_mhz=to (kHz)"]}),
        ("a,b\n3550e6,3560", {"column": ["low_hz=a", "high_mhz=b"]}),
        ("freq\n3555", {"column": ["center_mhz=freq"], "default": ["bandwidth_mhz=10"]}),
        ("notes\nx", {"default": ["low_mhz=3.55GHz", "high_hz=3560e6"]}),
    ],
)
def test_frequencies_keep_their_units(tmp_path, content, flags):
    content = "tx_id," + content.replace("\n", "\nt,")
    assert link(tmp_path, content, **flags).frequency == mhz(3550, 3560)


def test_a_height_in_feet_is_converted(tmp_path):
    read = link(tmp_path, "tx_lat,tx_lon,Mast (ft)\n1,2,100\n", column=["tx_height_m=mast ft"])
    assert read.transmitter.geo.height_m == 30.48


@pytest.mark.parametrize(("column", "power_dbm"), [("eirp_dbm", 24), ("eirp_dbm_per_mhz", 34)])
def test_radiated_power_becomes_power_into_the_antenna(tmp_path, column, power_dbm):
    content = f"tx_id,tx_gain_dbi,low_mhz,high_mhz,{column}\nt,6,3550,3560,30\n"
    assert link(tmp_path, content).power_dbm == power_dbm


def test_radiated_power_mapped_as_conducted_is_still_radiated(tmp_path, capsys):
    content = "tx_id,tx_gain_dbi,EIRP\nt,6,30\n"
    assert link(tmp_path, content, column=["power_dbm=eirp"]).power_dbm == 24
    assert "is radiated power" in capsys.readouterr().err


def test_defaults_fill_gaps_and_make_no_radio(tmp_path):
    content = "tx_id,rx_id,power_dbm\na,,\n,b,\nc,d,5\n"
    read = incumbents(tmp_path, content, default=["power_dbm=9", "rx_gain_dbi=3", "min_sinr_db=7"])
    dish = {"antenna": {"gain_dbi": 3}}
    assert read == [
        pb.Link(id="1", transmitter={"id": "a"}, power_dbm=9),
        pb.Link(id="2", receiver={"id": "b", **dish}),
        pb.Link(
            id="3",
            transmitter={"id": "c"},
            receiver={"id": "d", **dish},
            power_dbm=5,
            min_sinr_db=7,
        ),
    ]


def test_a_column_can_be_left_unread(tmp_path):
    assert link(tmp_path, "id,tx_id\nsame,t\n", column=["id="]).id == "1"


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        ("rx_gain_dbi\n3", "column rx_gain_dbi: it is given, but the receiver has no position"),
        ("tx_x_m,tx_y_m,tx_lat,tx_lon\n1,2,3,4", "column tx_lat: give either this or tx_x_m"),
        ("low_mhz\n3550", "column low_mhz: '3550' needs a high_mhz"),
        ("center_mhz\n3550", "column center_mhz: '3550' needs a bandwidth_mhz"),
        ("power_dbm,eirp_dbm\n1,2", "column eirp_dbm: give either this or power_dbm"),
        ("eirp_dbm_per_mhz\n1", "column eirp_dbm_per_mhz: it is a density, and needs the link's"),
    ],
)
def test_half_a_value_is_not_completed_by_guessing(tmp_path, content, problem):
    [found] = problems(tmp_path, "tx_id," + content.replace("\n", "\nt,"))
    assert found.startswith(f"row 2, {problem}")


def test_incumbents_are_all_or_nothing(tmp_path):
    message = "row 3, column power_dbm: 'x' is not a number; row 4: its id is in row 2 too"
    with pytest.raises(InputError, match=message):
        incumbents(tmp_path, "id,tx_id,power_dbm\na,t,1\nb,t,x\na,t,1\n")


SURVEY = "from_radio_id,to_radio_id,channel,rssi_dbm\n0,07,11,-70\n0,07,12,-65\n"


def test_measured_powers_become_losses_one_channel_at_a_time(tmp_path):
    flags = {"where": ["channel=12"], "default": ["power_dbm=3", "rx_gain_dbi=2"]}
    assert losses(tmp_path, SURVEY, **flags) == [("0", "07", 70)]


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (SURVEY, {"default": ["power_dbm=0"]}, "row 3: its pair .* in row 2 too, .*--where"),
        (SURVEY, {}, "needs the power that was sent"),
        (SURVEY.replace("rssi_dbm", "loss_db"), {}, "'-70' is negative"),
        ("from_radio_id,to_radio_id,loss_db\na,b,\n", {}, "column loss_db: it is empty"),
        ("from_radio_id,to_radio_id,loss_db\na,,1\n", {}, "column to_radio_id: it is empty"),
        ("from_radio_id,to_radio_id\na,b\n", {}, "has no column loss_db or rssi_dbm"),
    ],
)
def test_doubtful_losses_are_refused(tmp_path, content, flags, message):
    with pytest.raises(InputError, match=message):
        losses(tmp_path, content, **flags)
