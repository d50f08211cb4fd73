import gzip

import pytest

from admitd.files.input_error import InputError
from admitd.v1 import admission_pb2 as pb
from tests.files.reading import candidates, incumbents, link, offers, problems
from tests.support.builders import geo, mhz

HEADER = "id,tx_lat,tx_lon,power_dbm,low_mhz,high_mhz,weight\n"
ROWS = "café,54.5,-3.25,20.5,3550,3560.1,1250\n007,-33.75,151,17,3560,3570,\n"
CLEAN = HEADER + ROWS
EXPECTED = [
    pb.Candidate(
        link=pb.Link(
            id="café",
            transmitter=geo(54.5, -3.25),
            power_dbm=20.5,
            frequency=pb.FrequencyRange(low_hz=3_550_000_000, high_hz=3_560_100_000),
        ),
        weight=1250,
    ),
    pb.Candidate(
        link=pb.Link(
            id="007", transmitter=geo(-33.75, 151), power_dbm=17, frequency=mhz(3560, 3570)
        )
    ),
]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED_AS = {
    "clean": CLEAN,
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-32", "cp1252")},
    **{f"{code} unmarked": CLEAN.encode(code) for code in ("utf-16-le", "utf-16-be")},
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons and decimal commas": EUROPEAN,
    "tabs and decimal commas": EUROPEAN.replace(";", "\t"),
    "grouped thousands": EUROPEAN.replace("1250", "1.250").replace("3560,1", "3.560,1"),
    "quoted thousands": CLEAN.replace("1250", '"1,250"'),
    "sep line": "sep=~\n" + CLEAN.replace(",", "~"),
    "title": "Links, by id; draft\nweight\n\n" + CLEAN,
    "title with a stray quote": '"Links\n' + CLEAN,
    "empty rows": "\n,,\n" + CLEAN.replace("\n", "\n,,,,,,\n\n"),
    "empty first column": "," + CLEAN.replace("\n", "\n,"),
    "headers": "ID,Tx Lat,TX-LON, Power (dBm) ,LowMHz,high mhz,Weight\n" + ROWS,
    "padding": CLEAN.replace(",", " , ").replace("café", '"café"'),
    "joined files": CLEAN.replace("007", HEADER + "007"),
    "comment": CLEAN + "# exported today\n",
    "markdown fence": f"```csv\n{CLEAN}```\n",
    "short row": CLEAN.replace("3570,", "3570"),
    "units in cells": CLEAN.replace("20.5", "20.5 dBm").replace("3550", "3.55GHz"),
    "typeset minus": CLEAN.replace("-", "\u2212"),
    "degrees and minutes": CLEAN.replace("54.5,-3.25", "54°30'00\"N,3° 15' W"),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_each_way_of_saving_gives_the_clean_result(tmp_path, content):
    assert candidates(tmp_path, content) == EXPECTED


@pytest.mark.parametrize("typed", ["007", "1e3", "NA", "1.10", "null", "TRUE", "#1", "'a", "id"])
def test_ids_stay_as_typed(tmp_path, typed):
    assert link(tmp_path, f"id,tx_id\n{typed},{typed}\n") == pb.Link(
        id=typed, transmitter={"id": typed}
    )


def test_rows_are_numbered_from_one_without_an_id_column(tmp_path):
    read = candidates(tmp_path, "Title\ntx_id,on\na,no\n\nb,yes\nc,YES\n", where=["on=yes"])
    assert [candidate.link.id for candidate in read] == ["2", "3"]


def test_a_guessed_code_page_is_named_and_can_be_overridden(tmp_path, capsys):
    content = "id,tx_id\nЖилищ,a\n".encode("cp1251")
    assert link(tmp_path, content).id == "Æèëèù"
    assert "read as Windows-1252, as in 'Æèëèù'" in capsys.readouterr().err
    assert link(tmp_path, content, encoding="cp1251").id == "Жилищ"


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("b,1,2,loud", "row 3, column Power dBm: 'loud' is not a number"),
        ("b,1,2,NaN", "row 3, column Power dBm: 'NaN' is not a number"),
        ("b,1,2,1_0", "row 3, column Power dBm: '1_0' is not a number"),
        ("b,1,2,5 V", "row 3, column Power dBm: '5 V' is not a number of dBm"),
        ("b,1,2,1e999", "row 3, column Power dBm: '1e999' is too large"),
        ("b,1,,3", "row 3, column tx_y_m: it is missing, though tx_x_m is given"),
        (",1,2,3", "row 3, column id: it is empty"),
        ("b,1,2,20,5", "row 3: it has more cells than the header"),
        ('"b,1,2,3', "row 3: a quotation mark is unmatched"),
        ('b,"1,234",2,3', "row 3, column tx_x_m: '1,234' may be 1.234 or 1234"),
    ],
)
def test_a_bad_row_spoils_no_other(tmp_path, row, problem):
    content = f'id,tx_x_m,tx_y_m,Power dBm\na,1,2,3\n{row}\n"c",1,2,3\n'
    before, bad, after = offers(tmp_path, content)
    assert bad.problem.startswith(problem)
    assert (before.problem, after.problem, after.candidate.link.id) == ("", "", "c")


def test_a_row_of_totals_is_no_link(tmp_path):
    found = problems(tmp_path, "id,tx_x_m,tx_y_m\na,1,2\nb,3,4\nTotal,4,6\n")
    assert found == ["", "", "row 4: it looks like a row of totals; delete or rename it"]


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("\n,,\n", {}, "is empty"),
        ("a,b\n1,2\n", {}, "Its headers are: a, b. .*--column tx_lat=HEADER"),
        ("tx_id,TX ID\n1,2\n", {}, r"tx_id \(column 1\) and TX ID \(column 2\) both give tx_id"),
        (CLEAN.encode() + b"\xe9", {}, "line 4: byte 0xe9 is not utf-8"),
        (b"\x89PNG\0\0\0\rIHDR" * 9, {}, "is not text"),
        (gzip.compress(b"id", mtime=0), {}, "is compressed"),
        (b"\xd0\xcf\x11\xe0", {}, "old or password-protected"),
        (CLEAN, {"encoding": "klingon"}, "not a known text encoding"),
        (CLEAN, {"column": ["tx_lat"]}, "expected two parts"),
        (CLEAN, {"column": ["tx_latt=id"]}, "no column tx_latt. Did you mean tx_lat?"),
        (CLEAN, {"column": ["weight=wieght"]}, "no header wieght .* Did you mean weight?"),
        (CLEAN, {"default": ["power_dbm=loud"]}, "--default power_dbm: 'loud' is not a number"),
        (CLEAN, {"default": ["power_dbm=1e999"]}, "--default power_dbm: '1e999' is too large"),
        (CLEAN, {"where": ["colour=red"]}, "no header colour"),
        (CLEAN, {"where": ["id=nobody"]}, "no row of .* matches --where"),
    ],
)
def test_a_file_or_flag_that_cannot_be_used_says_why(tmp_path, content, flags, message):
    with pytest.raises(InputError, match=message):
        offers(tmp_path, content, **flags)


def test_unused_columns_are_named_once(tmp_path, capsys):
    offers(tmp_path, "site,Notes,power\na,x,1\nb,y,2\n", column=["tx_id=Site"])
    assert capsys.readouterr().err == f"{tmp_path / 'links'}: columns not used: Notes, power\n"


REGISTER = "id,Owner,kind,rx_x_m,rx_y_m,Note\na,Ann,dish,1,2,\n{}\nc,Cy,dish,5,6,\n{}\n"
LAST = "d,Di,dish,7,8,"


@pytest.mark.parametrize(
    ("second", "last"),
    [
        ('b,"Bo,dish,3,4,', LAST),
        ('b,"Big" Bo,dish,3,4,', LAST),
        ('b,"Bo "the" Great",dish,3,4,"x, y"', LAST),
        ('b,Bo,dish,3,4,"see plan', LAST + 'size 24"'),
        ('b,"Bo,dish,3,4,', 'd,Di",dish,7,8,'),
        ('b,Bo,dish,3,4,"two\nlines, in one cell"', LAST),
    ],
)
def test_a_stray_quote_in_a_column_that_is_not_read_loses_no_row(tmp_path, second, last):
    read = incumbents(tmp_path, REGISTER.format(second, last))
    assert [(each.id, each.receiver.local.x_m) for each in read] == list(
        zip("abcd", (1, 3, 5, 7), strict=True)
    )


@pytest.mark.parametrize(
    ("row", "where"),
    [
        ('"b,Bo,mast,3,4,', "kind=dish"),
        ('b,Bo,mast,"3,4,', "id!=b"),
        ('b,"Bo, Jr,mast,3,4,', "id!=b"),
    ],
)
def test_a_filter_gets_past_a_row_that_a_stray_quote_spoils(tmp_path, row, where):
    content = REGISTER.format(row, LAST)
    with pytest.raises(InputError, match="row 3: a quotation mark is unmatched"):
        incumbents(tmp_path, content)
    assert [each.id for each in incumbents(tmp_path, content, where=[where])] == list("acd")


def test_seconds_may_be_marked_inside_quotes(tmp_path):
    content = 'tx_lat,tx_lon\n"54°30\'00"N","3°15\'00"W"\n'
    assert link(tmp_path, content).transmitter == geo(54.5, -3.25)
