import io
import zipfile

import pytest

from admitd.files import columns
from admitd.files.formats import markup
from admitd.files.formats.limits import MOST_BYTES
from admitd.files.input_error import InputError
from admitd.files.source import read_bytes
from admitd.files.tables.table import Table
from tests.files.reading import offers
from tests.files.test_kml import POINT, kml
from tests.files.test_workbook import workbook

FEATURE = '{"type": "Feature", "properties": {"tx_id": "a"}}'
OF_SIZE = {
    "csv": lambda count: "tx_id\n" + "a\n" * count,
    "xlsx": lambda count: workbook(Links=[["tx_id"], *[["a"]] * count]),
    "geojson": lambda count: f'{{"features": [{",".join([FEATURE] * count)}]}}',
    "kml": lambda count: kml(*[POINT] * count),
}


@pytest.fixture(autouse=True)
def ten_rows(monkeypatch):
    monkeypatch.setattr(columns.CANDIDATES, "most_rows", 10)


@pytest.mark.parametrize("of_size", OF_SIZE.values(), ids=OF_SIZE)
def test_the_limit_on_rows_is_exact(tmp_path, of_size):
    assert len(offers(tmp_path, of_size(10))) == 10
    for count in 11, 200:
        with pytest.raises(InputError, match="more rows than the limit of 10"):
            offers(tmp_path, of_size(count))


def test_one_row_too_many_is_refused_before_the_rows_are_split(tmp_path, monkeypatch):
    monkeypatch.setattr(Table, "_data", None)
    with pytest.raises(InputError, match="more rows than the limit of 10"):
        offers(tmp_path, "Title\nid,tx_x_m,tx_y_m\n" + "a,1,2\n" * 11)


def test_titles_and_notes_do_not_count_as_rows(tmp_path):
    rows = "a,1,2\n" * 10
    content = f"Links,2024,2025\n\nid,tx_x_m,tx_y_m\n{rows}\nSource: Ofcom, 2024\n# end\n"
    assert len(offers(tmp_path, content)) == 10


def test_a_filter_may_pick_from_more_rows(tmp_path):
    assert len(offers(tmp_path, "tx_id\nb\n" + "a\n" * 200, where=["tx_id=b"])) == 1


def test_a_file_past_the_limit_is_refused(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 400 MiB"):
        read_bytes(tmp_path / "huge")


def test_an_archive_is_judged_by_what_it_unpacks_to(tmp_path, monkeypatch):
    monkeypatch.setattr(markup, "MOST_BYTES", 2**20)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", " " * 2**21)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MiB"):
        offers(tmp_path, buffer.getvalue())
