import pytest

from admitd.files.input_error import InputError
from tests.files.reading import candidates, incumbents, link, problems

FOUR_WATTS = 36.02


def read(directory, column, header, value, **flags):
    """A link 20 MHz wide, with one more column, which is mapped unless `column` is empty."""
    content = f'tx_lat,tx_lon,center_mhz,"{header}"\n50,8,3600,{value}\n'
    mapping = [f"{column}={header}"] if column else []
    return link(directory, content, column=mapping, default=["bandwidth_mhz=20"], **flags)


@pytest.mark.parametrize(
    ("headers", "dbm"),
    [
        ("EIRP (W)|EIRP [W]|eirp_w|EIRPW|EIRP in Watts|EIRP, W|EIRP/W|W EIRP", FOUR_WATTS),
        ("eirp_mw|EIRP_MW|TxPowerMilliwatts|EIRP (milli-watt)", 6.02),
        ("EIRP(kW)|kW EIRP|EIRP (kilo watts)", 66.02),
        ("EIRP (nW)", -53.98),
        ("e.i.r.p. dBW|EIRP (dB(W))|eirpdbw", 34),
        ("ERP (W)|Effective Radiated Power (W)|PAR (W)", FOUR_WATTS + 2.15),
        ("EIRP dBm/MHz|maxEirpDbmPerMhz|EIRP dBm MHz-1", 17.01),
        ("EIRP (dBm/10MHz)|EIRP dBm per 10 MHz|eirp_dbm_10mhz", 7.01),
        ("EIRP (dBW/4kHz)", 70.99),
        ("EIRP|EIRP (max)|EIRP at 5 GHz (dBm)", 4),
    ],
)
def test_a_power_has_its_headers_unit(tmp_path, headers, dbm):
    read_as = {h: read(tmp_path, "eirp_dbm", h, 4).power_dbm for h in headers.split("|")}
    assert read_as == pytest.approx(dict.fromkeys(read_as, dbm), abs=0.01)


@pytest.mark.parametrize(
    ("header", "dbm"), [("Power (W)", FOUR_WATTS), ("eirp_dbw", 34), ("erp_dbm", 6.15)]
)
def test_a_header_needs_no_mapping_for_its_unit(tmp_path, header, dbm):
    assert read(tmp_path, "", header, 4).power_dbm == pytest.approx(dbm, abs=0.01)


def test_a_column_of_ours_goes_before_one_in_another_unit(tmp_path):
    assert link(tmp_path, "tx_id,eirp_dbm,Power (W),Power (%)\nt,30,2,50\n").power_dbm == 30


@pytest.mark.parametrize(
    ("column", "headers"),
    [
        ("eirp_dbm", "EIRP (MW)|EIRP (dBuV/m)|EIRP (furlongs)|EIRP (dB)|PSD|eirp_dB\u03bcW"),
        ("eirp_dbm", "EIRP (0.1 dBm)|EIRP (W x 100)|EIRP (mW/cm2)|EIRP (dBm/RB)"),
        ("", "Power (hp)|power_hp|EIRP (furlongs)"),
        ("bandwidth_mhz", "BW (THz)|bw_kc|BW (Mbps)"),
        ("tx_height_m", "Height (yd)|Height (storeys)"),
    ],
)
def test_a_unit_that_is_not_understood_stops_the_command(tmp_path, column, headers):
    for header in headers.split("|"):
        with pytest.raises(InputError, match=r"is not understood.*--unit"):
            read(tmp_path, column, header, 4)


def test_a_stated_unit_goes_before_the_header(tmp_path):
    stated = read(tmp_path, "eirp_dbm", "EIRP (hp)", 4, unit=["eirp_dbm=W ERP"])
    assert stated.power_dbm == pytest.approx(FOUR_WATTS + 2.15, abs=0.01)


@pytest.mark.parametrize("header", ["Height (ft)", "HEIGHTFT", "height_in_feet", "Mast (')"])
def test_feet_become_metres(tmp_path, header):
    assert read(tmp_path, "tx_height_m", header, 100).transmitter.geo.height_m == 30.48


def test_gain_over_a_dipole_becomes_gain_over_isotropic(tmp_path):
    assert read(tmp_path, "", "tx_gain_dbd", 10).transmitter.antenna.gain_dbi == 12.15


@pytest.mark.parametrize(
    ("code", "hz"),
    [("20M0G7W", 20e6), ("16K0F3E", 16e3), ("6M00D7WET", 6e6), ("400HA1A", 400), ("10M00G7W", 1e7)],
)
def test_an_emission_designator_is_a_bandwidth(tmp_path, code, hz):
    frequency = read(tmp_path, "bandwidth_mhz", "Emission", code).frequency
    assert frequency.high_hz - frequency.low_hz == hz


def test_each_row_may_give_its_own_unit(tmp_path):
    content = "tx_id,EIRP,Unit\na,4,W\nb,4,dBW\n"
    found = [c.link.power_dbm for c in candidates(tmp_path, content, column=["eirp_dbm=EIRP"])]
    assert found == pytest.approx([FOUR_WATTS, 34], abs=0.01)


def test_a_conversion_is_reported_once(tmp_path, capsys):
    candidates(tmp_path, "tx_id,power_w\na,1\nb,2\n")
    assert capsys.readouterr().err.count("power_w is converted from W to dBm") == 1


def test_no_watts_is_a_bad_row(tmp_path):
    assert "'0' is not a power above 0 W" in problems(tmp_path, "tx_id,power_w\na,0\n")[0]


def test_a_cap_may_be_a_density(tmp_path, capsys):
    content = "rx_id,low_mhz,high_mhz\ndish,3600,3700\n"
    [dish] = incumbents(tmp_path, content, default=["max_interference_dbm=-129 dBm/MHz"])
    assert "holds only on average over its row's range" in capsys.readouterr().err
    assert dish.max_interference_dbm == -109


@pytest.mark.parametrize("no_value", ["n/a", "N.A.", "#N/A", "n.d."])
def test_a_first_row_without_its_number_is_not_taken_for_units(tmp_path, no_value):
    with pytest.raises(InputError, match="row 2"):
        incumbents(tmp_path, f"tx_id,power_dbm\nradar,{no_value}\nmast,30\n")


def test_a_line_of_units_is_said_to_be_one(tmp_path, capsys):
    assert link(tmp_path, "tx_id,power\n,W\nmast,1\n").power_dbm == 30
    assert "row 2 is read as the header's second line" in capsys.readouterr().err
