import pytest

from admitd.files.values.degrees import parse_degrees
from admitd.planning.inputs.tables import DecimalMark
from tests.files.reading import offers


@pytest.mark.parametrize(
    ("separator", "cell", "neighbour", "value"),
    [
        (",", "1.234", "1", 1.234),
        (",", "1,234", "1.5", 1234),
        (",", "1,234", "1", None),
        (",", "1,234,567.5", "1", 1234567.5),
        (",", "1.234", "1,5", None),
        (",", "0,234", "1", 0.234),
        (";", "1,234", "1", 1.234),
        (";", "1.234", "1,5", 1234),
        (";", "1.234", "1.5", 1.234),
        (";", "1.234", "1", None),
        (";", "1,234", "1.5", None),
        (";", "1\u202f234,5", "1", 1234.5),
        (";", "1'234.5", "1", 1234.5),
        (";", "1,234E+03", "1", 1234),
        ("\t", "1.234", "1", 1.234),
        ("\t", "1,234", "1,5", 1.234),
        ("\t", "1,234", "1", None),
    ],
)
def test_a_mark_before_three_digits_is_never_guessed(tmp_path, separator, cell, neighbour, value):
    [offer] = offers(tmp_path, f'tx_x_m{separator}tx_y_m\n"{cell}"{separator}"{neighbour}"\n')
    if value is None:
        assert "may be 1.234 or 1234; say which mark is decimal with --decimal" in offer.problem
    else:
        assert (offer.problem, offer.candidate.link.transmitter.local.x_m) == ("", value)


@pytest.mark.parametrize(("mark", "value"), [("point", 1.234), ("comma", 1234)])
def test_the_decimal_flag_settles_it(tmp_path, mark, value):
    [offer] = offers(tmp_path, "tx_x_m;tx_y_m\n1.234;1\n", decimal=DecimalMark(mark))
    assert offer.candidate.link.transmitter.local.x_m == value


def test_decibels_and_degrees_have_no_thousands(tmp_path):
    [offer] = offers(tmp_path, "tx_lat;tx_lon;power_dbm\n54.125;3,5;20.125\n")
    link = offer.candidate.link
    assert (link.transmitter.geo.latitude_deg, link.power_dbm) == (54.125, 20.125)


@pytest.mark.parametrize(
    "text",
    [
        "-40.51",
        "40,51 S",
        "S40.51°",
        "40°30'36\"S",
        "40º 30\u2032 36\u2033 s",
        "40°30\u201936\u201dS",
        "40°30'36''S",
        "-40°30'36,0\"",
        "S 40 30 36",
        "40:30:36S",
        "40-30-36.0 S",
        "40°30.6'S",
        "40d30m36s S",
        "-40d30m36s",
        "40d30m36S",
    ],
)
def test_degrees_minutes_and_seconds(text):
    assert parse_degrees(text, "NS") == -40.51


def test_the_sign_of_zero_degrees_counts():
    assert parse_degrees("-0°30'", "EW") == -0.5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("40°30'E", "should be N or S"),
        ("N40N", "should be N or S"),
        ("-40°30'S", "both a sign and a hemisphere"),
        ("40°60'N", "under 60"),
        ("40.5°30'N", "no fraction before"),
        ("40.5, 3.2", "not an angle"),
        ("north", "not an angle"),
    ],
)
def test_a_doubtful_angle_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_degrees(text, "NS")
