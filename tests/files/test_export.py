import csv
import io
import random

import openpyxl
import pytest

from admitd.files.export import to_csv, to_xlsx
from admitd.files.link_export import LINK_COLUMNS, link_record
from admitd.map import write_map
from admitd.v1 import admission_pb2 as pb
from tests.files.reading import BAND, incumbents, link, losses
from tests.support.builders import geo, mhz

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


PIECES = [
    *" \t\r\n\0\x1a\a\xa0\u200b\ufeff\u2028\uffff,;|\"'=-#_aé😀",
    "_x0041_",
    "_x000D_",
    "_x0041",
    "&lt;",
]


def awkward_ids():
    chance = random.Random(1)
    made = ("".join(chance.choices(PIECES, k=chance.randint(1, 6))) for _ in range(1500))
    return list(dict.fromkeys(["mast-1 ", "mast-1", "<Null>", *PIECES, *made, "Total"]))


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "geojson", "kml", "kmz"])
def test_every_id_reads_back_exactly_from_every_export(tmp_path, suffix):
    links = [
        pb.Link(
            id=text,
            transmitter=geo(54, 2, 0.1 + 0.2, id=text),
            frequency=mhz(3600, 3620),
            power_dbm=20,
        )
        for text in awkward_ids()
    ]
    if write := {"csv": to_csv, "xlsx": to_xlsx}.get(suffix):
        records = [{**link_record(each), "role": "incumbent"} for each in links]
        content = write(["id", "role", *LINK_COLUMNS], records)
    else:
        statuses = [pb.LinkStatus(link=each, role=pb.ROLE_INCUMBENT) for each in links]
        write_map(path := tmp_path / f"map.{suffix}", BAND, statuses)
        content = path.read_bytes()
    read = {each.id: each for each in incumbents(tmp_path, content)}
    assert [each.id for each in links if read.get(each.id) != each] == []


@pytest.mark.parametrize("write", [to_csv, to_xlsx])
def test_the_radios_of_exported_losses_read_back(tmp_path, write):
    columns = "from_radio_id", "to_radio_id", "loss_db"
    pairs = [(text, text + "b ", 90) for text in awkward_ids()[:-1]]
    assert (
        losses(tmp_path, write(columns, [dict(zip(columns, p, strict=True)) for p in pairs]))
        == pairs
    )


def test_a_file_that_quotes_everything_is_still_trimmed(tmp_path):
    assert link(tmp_path, '"id","tx_id"\n"mast-1  ","t"\n').id == "mast-1"


def test_a_typed_id_is_no_escape(tmp_path):
    assert link(tmp_path, "id,tx_id\n_x0041_,t\n").id == "_x0041_"


def test_a_workbook_holds_text_as_text():
    record = {"a": "=1+1", "b": "#N/A", "c": "bell\a", "d": -1.5}
    sheet = openpyxl.load_workbook(io.BytesIO(to_xlsx(list(record), [record]))).active
    cells = [(cell.value, cell.data_type) for cell in sheet[2]]
    assert cells == [("=1+1", "s"), ("#N/A", "s"), ("bell_x0007_", "s"), (-1.5, "n")]
