import datetime
import io
import re
import zipfile

import openpyxl
import pytest

from admitd.files.input_error import InputError
from tests.files.reading import candidates, link, problems

HEADER = ["ID", "Tx X (m)", "Tx Y (m)", "Power dBm"]


def workbook(change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if change:
        change(book.worksheets[-1])
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_a_workbook_reads_as_its_csv(tmp_path):
    rows = [["Survey"], [], HEADER, ["1e3", 1.234, "2,5", 20], [12, 0, 0]]
    content = workbook(Notes=[["id"], ["is the link's name"]], Links=rows)
    expected = candidates(tmp_path, "id,tx_x_m,tx_y_m,power_dbm\n1e3,1.234,2.5,20\n12,0,0,\n")
    assert candidates(tmp_path, content) == expected


def test_an_id_keeps_the_zeros_that_its_format_shows(tmp_path):
    def pad(sheet):
        sheet["A2"].number_format = "000"

    assert link(tmp_path, workbook(pad, Links=[HEADER, [7, 0, 0]])).id == "007"


def test_a_merged_cell_serves_all_of_its_rows(tmp_path):
    rows = [HEADER, ["a", 0, 0, 20], ["b", 0, 0]]
    content = workbook(lambda sheet: sheet.merge_cells("D2:D3"), Links=rows)
    assert [candidate.link.power_dbm for candidate in candidates(tmp_path, content)] == [20, 20]


def test_a_cell_formatted_far_away_costs_nothing(tmp_path):
    def stray(sheet):
        sheet["XFD1048576"].number_format = "0"

    assert link(tmp_path, workbook(stray, Links=[HEADER, ["a", 0, 0]])).id == "a"


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("=1+1", "the formula has no saved result"),
        ("#DIV/0!", "the cell holds the error #DIV/0!"),
        (datetime.date(2020, 5, 20), "the spreadsheet has made it a date"),
        (True, "'TRUE' is not a number"),
    ],
)
def test_a_cell_without_a_number_is_not_taken_for_empty(tmp_path, value, cause):
    [problem] = problems(tmp_path, workbook(Links=[HEADER, ["a", 0, 0, value]]))
    assert problem.startswith(f"row 2, column Power dBm: {cause}")


@pytest.mark.parametrize(("kind", "saved", "power"), [("n", "20", "20"), ("str", "", "")])
def test_a_formula_gives_its_saved_result(tmp_path, kind, saved, power):
    cell = f'<c r="D2" t="{kind}"><f>A1</f><v>{saved}</v></c>'.encode()
    original = zipfile.ZipFile(io.BytesIO(workbook(Links=[HEADER, ["a", 0, 0, "=A1"]])))
    with zipfile.ZipFile(content := io.BytesIO(), "w") as calculated:
        for name in original.namelist():
            calculated.writestr(name, re.sub(rb'<c r="D2".*?</c>', cell, original.read(name)))
    expected = link(tmp_path, f"id,tx_x_m,tx_y_m,power_dbm\na,0,0,{power}\n")
    assert link(tmp_path, content.getvalue()) == expected


def test_one_of_several_tables_must_be_named(tmp_path):
    content = workbook(North=[HEADER, ["n", 0, 0]], South=[HEADER, ["s", 0, 0]])
    assert link(tmp_path, content, sheet=["south"]).id == "s"
    with pytest.raises(InputError, match=r"several tables: North, South\. Pick one with --sheet"):
        link(tmp_path, content)
    with pytest.raises(InputError, match="no sheet 'East', only: North, South"):
        link(tmp_path, content, sheet=["East"])


def test_a_damaged_workbook_says_so(tmp_path):
    with pytest.raises(InputError, match="is damaged or not XLSX"):
        link(tmp_path, workbook(Links=[HEADER])[:200])
