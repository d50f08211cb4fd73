import pytest

from admitd.files.input_error import InputError
from admitd.files.quantities import format_duration, format_range, parse_duration_s, parse_range_hz


@pytest.mark.parametrize(
    "text",
    ["3550-3700MHz", "3550MHz-3.7GHz", "3.55..3.7 ghz", "3.55GHz to 3700000kHz", "3.55e9-3.7e9Hz"],
)
def test_frequencies_as_people_say_them(text):
    assert parse_range_hz(text, "--frequency") == (3_550_000_000, 3_700_000_000)


@pytest.mark.parametrize("text", ["3550-3700", "3550MHz", "3700-3550MHz", "1-1GHz", "", "nan-1Hz"])
def test_a_range_needs_a_unit_and_two_rising_ends(text):
    with pytest.raises(InputError, match="--frequency"):
        parse_range_hz(text, "--frequency")


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("90s", 90),
        ("5m", 300),
        ("1h30m", 5400),
        ("1.5 hours", 5400),
        ("250ms", 0.25),
        ("2d", 172800),
    ],
)
def test_durations_as_people_say_them(text, seconds):
    assert parse_duration_s(text, "--lease") == seconds
    assert parse_duration_s(format_duration(seconds), "--lease") == seconds


@pytest.mark.parametrize("text", ["90", "0s", "-5m", "5 months", "", "9" * 400 + "d", "1h30"])
def test_a_duration_needs_a_unit_and_a_sane_size(text):
    with pytest.raises(InputError, match="--lease"):
        parse_duration_s(text, "--lease")


def test_a_printed_range_can_be_typed_back():
    assert parse_range_hz(format_range(2400e6, 2483.5e6), "") == (2400e6, 2483.5e6)
