import csv
import io

import openpyxl
import pytest

from admitd.files.export import to_csv, to_xlsx
from tests.files.reading import link

IDS = ["=1+1", "+1", "-a", "@a", "'=a", "''-", 'a;"=1', "a;=1", "a\t=1", "a\n=1", 'a,"b"', "007"]


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("text", [*IDS, " =1", "\t=1", "\r=1"])
def test_no_cell_is_a_formula_whichever_separator_a_spreadsheet_expects(text, separator):
    exported = to_csv(["n", "id"], [{"n": 1, "id": text}])
    rows = csv.reader(io.StringIO(exported, newline=""), delimiter=separator)
    assert not [cell for row in rows for cell in row if cell.lstrip().startswith(tuple("=+-@"))]


def test_numbers_stay_numbers():
    record = {"a": -94.0, "b": 0.1, "c": True, "d": None}
    assert to_csv(list(record), [record]) == "a,b,c,d\n-94,0.1,true,\n"


@pytest.mark.parametrize("export", [to_csv, to_xlsx])
@pytest.mark.parametrize("text", IDS)
def test_an_exported_id_reads_back(tmp_path, export, text):
    assert link(tmp_path, export(["id", "tx_id"], [{"id": text, "tx_id": "t"}])).id == text


def test_a_workbook_holds_text_as_text():
    record = {"a": "=1+1", "b": "#N/A", "c": "bell\a", "d": -1.5}
    sheet = openpyxl.load_workbook(io.BytesIO(to_xlsx(list(record), [record]))).active
    cells = [(cell.value, cell.data_type) for cell in sheet[2]]
    assert cells == [("=1+1", "s"), ("#N/A", "s"), ("bell\\x07", "s"), (-1.5, "n")]
