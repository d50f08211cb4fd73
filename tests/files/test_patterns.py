import pytest

from admitd.files.input_error import InputError
from admitd.files.patterns import read_pattern
from admitd.v1 import admission_pb2 as pb
from tests.files.reading import candidates, problems

# Strongest 10 degrees below the horizon, and stronger to the right than to the left.
MSI = """NAME panel
GAIN 12 dBd
HORIZONTAL 4
0 0
90 10.5
180 25
270 20
VERTICAL 4
0 1
10 0
180 25
270 30
"""
PANEL = pb.AntennaPattern(
    horizontal={"angles_deg": [0, 90, 180, 270], "attenuations_db": [0, 10.5, 25, 20]},
    vertical={"angles_deg": [0, 90, 180, 350], "attenuations_db": [1, 30, 25, 0]},
)
TABLE = "angle,horizontal,vertical\n0,0,1\n90,10.5,30\n180,25,25\n270,20,\n-10,,0\n"


def read(directory, content, name="antenna"):
    path = directory / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_pattern(path)


@pytest.mark.parametrize(
    "content",
    [
        MSI,
        MSI.replace(" ", "\t").replace("\n", "\r\n\r\n").encode("utf-16"),
        MSI.lower().replace(".", ","),
        TABLE,
        TABLE.replace("vertical\n", "vertical\ndeg,dB,dB\n"),
        "note,v,angle,h\nx,1,0,0\nx,30,90,10.5\nx,25,180,25\nx,,270,20\nx,0,350,\n",
        TABLE.replace(",", ";").replace(".", ","),
    ],
)
def test_every_format_gives_the_same_cuts(tmp_path, content):
    assert read(tmp_path, content).pattern == PANEL


@pytest.mark.parametrize(
    ("gain", "dbi"), [("12 dBd", 14.15), ("12", 14.15), ("12 dBi", 12), ("", None)]
)
def test_an_msi_gain_is_in_dbd_unless_it_says(tmp_path, gain, dbi):
    assert read(tmp_path, MSI.replace("12 dBd", gain)).gain_dbi == dbi


def test_radio_mobiles_vertical_cut_starts_at_the_zenith(tmp_path):
    values = [0, *[-20] * 359, *[-30] * 95, 0, *[-30] * 264]
    vertical = read(tmp_path, "\n".join(map(str, values)), "a.ant").pattern.vertical
    assert vertical.angles_deg[list(vertical.attenuations_db).index(0)] == 355


def test_a_peak_far_from_the_boresight_is_pointed_out(tmp_path, capsys):
    read(tmp_path, "angle,horizontal\n0,18\n90,0\n180,25\n270,20\n")
    assert "peak is 90° from the boresight" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (MSI.replace("270 30\n", ""), "has 3 of its 4 points"),
        (MSI.replace("10.5", "x"), "line 5: 'x' is not a number"),
        ("angle,gain\n0,15\n180,2\n", "dBi or dBd"),
        ("angle,horizontal\n0,0\n90,3\n", "covers only 0 to 90"),
        ("hello", "it is not MSI"),
    ],
)
def test_a_doubtful_pattern_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


def test_a_row_without_a_gain_takes_its_pattern_files(tmp_path):
    (tmp_path / "panel.msi").write_text(MSI)
    content = "tx_id,tx_pattern,tx_gain_dbi,eirp_dbm\na,panel.msi,,40\nb,panel.msi,0,40\n"
    links = [c.link for c in candidates(tmp_path, content, default=["tx_gain_dbi=3"])]
    found = [(x.transmitter.antenna.gain_dbi, x.power_dbm) for x in links]
    assert found == [(14.15, 25.85), (0, 40)]


def test_a_pattern_that_is_nowhere_is_a_bad_row(tmp_path):
    [problem] = problems(tmp_path, "tx_id,tx_pattern\na,panel.msi\n")
    assert "'panel.msi' is neither a file nor a pattern of the band" in problem
