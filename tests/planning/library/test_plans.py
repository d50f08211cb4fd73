"""`admitd.make_band` and `admitd.plan`, beside the command."""

import csv
import datetime
import inspect
import io
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import psutil
import pytest

import admitd
from admitd.cli.commands import plan as command
from admitd.files.export import to_csv
from admitd.planning.options import options_of
from tests.cli.commands import page_data, run_command

TOWN = Path(__file__).parents[3] / "examples/town"
READERS = {
    "path": lambda path: path,
    "text path": str,
    "pandas": pd.read_csv,
    "pandas with an index": lambda path: pd.read_csv(path, index_col="id"),
    "pandas with NA": lambda path: pd.read_csv(path).convert_dtypes(),
    "polars": pl.read_csv,
    "lazy polars": pl.scan_csv,
    "dicts of text": lambda path: csv.DictReader(io.StringIO(path.read_text())),
    "dicts with NaN": lambda path: pd.read_csv(path).to_dict("records"),
    "dict of arrays": lambda path: {k: v.to_numpy() for k, v in pd.read_csv(path).items()},
}


@pytest.mark.parametrize("reader", READERS)
def test_every_kind_of_table_gives_the_commands_rows_in_silence(reader, capfd):
    links, incumbents = TOWN / "links.csv", TOWN / "incumbents.csv"
    flags = f"--incumbents {incumbents} --settings {TOWN / 'band.json'} --seed 1 --csv"
    printed = run_command(capfd, f"plan {links} {flags}").out
    read, band = READERS[reader], admitd.make_band(settings=TOWN / "band.json")
    plan = admitd.plan(read(links), band, incumbents=read(incumbents), seed=1)
    assert capfd.readouterr() == ("", "")
    rows = [row | {"row": row["row"] + (0 if "path" in reader else 2)} for row in plan.rows]
    assert to_csv(list(rows[0]), rows) == printed
    assert plan.admitted_weight == sum(row["weight"] for row in rows if row["admitted"])
    assert 0 < plan.admitted_weight <= plan.upper_bound


def test_every_flag_of_the_command_is_a_keyword_or_chooses_an_output():
    functions = admitd.make_band, admitd.plan, admitd.Plan.write
    keywords = {name for each in functions for name in inspect.signature(each).parameters}
    flags = {option.name for option in options_of(command.plan)}
    assert flags - keywords == {"file", "explain", "map_path", "as_json", "as_csv", "output"}


def test_every_public_name_documents_its_parameters():
    methods = admitd.Plan.write, admitd.Plan.map, admitd.Plan.to_frame
    for function in admitd.make_band, admitd.plan, *methods:
        for name in inspect.signature(function).parameters.keys() - {"self"}:
            assert re.search(rf"^ +{name}: \S", function.__doc__, re.MULTILINE), name
    assert (Path(admitd.__file__).parent / "py.typed").exists()


def test_importing_admitd_imports_nothing_else():
    script = "import sys; old = set(sys.modules); import admitd; print(*set(sys.modules) - old)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "admitd\n"


def test_a_frames_units_and_headers_are_read_as_a_files(links, band):
    frame = pd.DataFrame(links).rename(columns={"id": "Name"}).assign(**{"Power (W)": 1, "h": 100})
    plan = admitd.plan(
        frame,
        band,
        column={"id": "Name", "tx_z_m": "h"},
        unit="tx_z_m=ft",
        where=["weight>3"],
        default={"rx_z_m": 2},
    )
    shown = [(r["id"], r["power_dbm"], r["tx_z_m"], r["rx_z_m"]) for r in plan.rows]
    assert shown == [("a", 30, 30.48, 2), ("b", 30, 30.48, 2)]
    assert "links: Power (W) is converted from W to dBm." in plan.warnings


def test_values_keep_their_meaning_whatever_their_type(band):
    frame = pl.DataFrame(
        {
            "id": [7.0],
            "tx_x_m": pl.Series([1.234], dtype=pl.Float32),
            "tx_y_m": pl.Series(["1.500"]).cast(pl.Decimal(9, 3)),
            "rx_x_m": [1e-7],
            "rx_y_m": pl.Series([10], dtype=pl.UInt8),
            "two_way": [False],
            "channels": [["3550-3560MHz", "3560-3570MHz"]],
        }
    )
    [row] = admitd.plan(frame, band).rows
    assert (row["id"], row["tx_x_m"], row["tx_y_m"], row["rx_x_m"]) == ("7", 1.234, 1.5, 1e-7)
    assert row["high_mhz"] - row["low_mhz"] == 10


def test_sites_and_losses_may_be_frames_too(band):
    sites = pd.DataFrame({"id": [1, 2], "x_m": [0, 10], "y_m": [0, 0]})
    losses = [{"from_radio_id": 1.0, "to_radio_id": 2, "loss_db": 85}]
    plan = admitd.plan([{"tx_id": 1, "rx_id": 2}], band, sites=sites, losses=losses, incumbents=[])
    assert plan.rows[0]["sinr_db"] == pytest.approx(20 - 85 + 90)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("abc", "'abc' is not a number"),
        (np.inf, "'inf' is not"),
        (None, "it is missing"),
        (1e30, "it must be"),
    ],
)
@pytest.mark.parametrize("table", ["links", "incumbents"])
def test_a_bad_cell_is_one_error_with_its_row_and_column(table, value, cause, links, band):
    bad = [links[0], links[1] | {"rx_x_m": value}]
    with pytest.raises(admitd.PlanningError, match=f"^{table}, row 1, column rx_x_m: {cause}"):
        admitd.plan(band=band, **{"links": links[2:], table: bad})


def test_a_frame_of_incumbents_that_a_filter_emptied_is_named(links, band):
    plan = admitd.plan(links, band, incumbents=pd.DataFrame(links).query("weight > 9"))
    assert "incumbents has no rows." in plan.warnings


def test_bad_rows_can_be_refused_as_the_command_refuses_them(links, band):
    links[1]["rx_x_m"] = "abc"
    plan = admitd.plan(links, band, refuse_bad_rows=True)
    assert [row["refusal"] for row in plan.rows] == ["", "invalid", "outcompeted", "too_weak"]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (42, "this int is none of them"),
        ([(0, 0)], "must be a path, a data frame"),
        ({"id": [1, 2], "tx_x_m": [0]}, "columns of 1 and of 2 values"),
        (pd.DataFrame([[0, 0]], columns=["id", "id"]), "^links: .*'id'"),
        ([{"east": 0, "north": 0}], 'as in column="tx_lat=HEADER"'),
        ("absent.csv", "cannot read absent.csv"),
        ([], "links is empty"),
        (pd.read_csv(io.StringIO("id;tx_x_m;tx_y_m\na;0;0")), "not split into rows and columns"),
        (pl.read_csv(b"id,tx_x_m,tx_y_m,note\ra,0,0,b\r"), "not split into rows and columns"),
        ({"id": ["a", "b", "Total"], "tx_x_m": [1, 2, 3], "tx_y_m": [0, 0, 0]}, "row 2: .* totals"),
    ],
)
def test_a_table_that_is_none_says_so(table, message, band):
    with pytest.raises(admitd.PlanningError, match=message):
        admitd.plan(table, band)


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"exponnt": 3}, TypeError, "Did you mean 'exponent'"),
        ({"exponent": -1}, ValueError, "`exponent` must be above 0"),
        ({"exponent": "3"}, ValueError, "`exponent`: it must be a number"),
        ({"power_dbm": True}, ValueError, "must be a number"),
        ({"keep_room": "no"}, ValueError, "True or False"),
        ({"frequency": None}, ValueError, 'as in frequency="3550-3700MHz"'),
        ({"frequency": (1e9, 2e9)}, ValueError, "must be text"),
        ({"terrain": {"hills": "absent"}}, ValueError, "no file or folder absent"),
    ],
)
def test_a_bad_setting_is_named_as_a_keyword(settings, error, message):
    with pytest.raises(error, match=message):
        admitd.make_band(**{"frequency": "3550-3570MHz", **settings})


def test_a_plans_own_keywords_are_checked(links, band):
    for keywords in {"seed": 1.5}, {"batch_size": 0}, {"effort": "huge"}, {"algorithm": "best"}:
        with pytest.raises(admitd.PlanningError, match=f"`{next(iter(keywords))}`: it must be"):
            admitd.plan(links, band, **keywords)
    with pytest.raises(TypeError, match="keyword of make_band"):
        admitd.plan(links, band, exponent=2)


def test_exports_keep_the_users_columns_as_text_and_the_positions(links, band, tmp_path):
    day = datetime.date(2030, 1, 2)
    own = {"=cmd()": "=1+1", "Admitted": "last year", "code": "007", "rent": -5, "built": day}
    plan = admitd.plan([link | own for link in links], band)
    own["input_Admitted"] = own.pop("Admitted")
    assert plan.rows[1].items() >= (own | {"admitted": True, "tx_x_m": 1000}).items()
    plan.write(tmp_path / "plan.csv")
    header, first, *_ = (tmp_path / "plan.csv").read_text().splitlines()
    assert header.endswith(",weight,'=cmd(),input_Admitted,code,rent,built")
    assert first.endswith(",5,'=1+1,last year,007,-5,2030-01-02")
    plan.write(tmp_path / "plan.xlsx")
    header, first, *_ = openpyxl.load_workbook(tmp_path / "plan.xlsx").active.rows
    assert [cell.data_type for cell in (header[-5], *first[-5:])] == list("ssssns")


def test_a_frame_comes_back_in_its_own_library(links, band):
    frame = admitd.plan(pl.DataFrame(links), band).to_frame()
    assert frame.filter(pl.col("admitted"))["id"].to_list() == ["a", "b"]
    links[0]["note"], links[1]["note"] = 1, "two"
    plan = admitd.plan(links, band)
    assert plan.to_frame()["sinr_db"].dtype == float
    assert plan.to_frame("polars")["note"].to_list() == ["1", "two", None, None]


def test_a_plan_holds_nothing_open_and_draws_the_commands_map_later(tmp_path, capsys):
    band = admitd.make_band(settings=TOWN / "band.json")
    admitd.plan(TOWN / "links.csv", band)
    opened = {file.path for file in psutil.Process().open_files()}
    plan = admitd.plan(TOWN / "links.csv", band, incumbents=TOWN / "incumbents.csv")
    # Earlier tests' files may be written to, or collected, meanwhile.
    assert {file.path for file in psutil.Process().open_files()} <= opened
    flags = f"--settings {TOWN / 'band.json'} --incumbents {TOWN / 'incumbents.csv'}"
    run_command(capsys, f"plan {TOWN / 'links.csv'} {flags} --map {tmp_path / 'theirs.html'}")
    pickle.loads(pickle.dumps(plan)).write(tmp_path / "ours.html")
    assert page_data(tmp_path / "ours.html") == page_data(tmp_path / "theirs.html")


def test_a_map_still_shows_grants_whose_lease_has_run_out(links, tmp_path, monkeypatch):
    settings = {"power_dbm": 20, "min_sinr_db": 10, "noise_dbm": -90, "lease": "1m"}
    plan = admitd.plan(links, admitd.make_band(frequency="3550-3650MHz", **settings))
    plan.write(tmp_path / "now.geojson")
    monkeypatch.setattr("time.time_ns", lambda: 4 * 10**18)
    plan.write(tmp_path / "later.geojson")
    assert (tmp_path / "later.geojson").read_text() == (tmp_path / "now.geojson").read_text()


def test_a_plan_refuses_to_overwrite_its_input_or_guess_a_format(links, band, tmp_path):
    pd.DataFrame(links).to_csv(source := tmp_path / "links.csv", index=False)
    plan = admitd.plan(source, band)
    for name, cause in (
        ("links.csv", "is an input"),
        ("a.pdf", ".json, .html"),
        ("a/b.svg", "no dir"),
    ):
        with pytest.raises(admitd.PlanningError, match=cause):
            plan.write(tmp_path / name)


def test_a_notebook_shows_a_summary_and_a_map_in_which_ids_stay_text(links, band):
    links[0]["id"] = '"><script>'
    plan = admitd.plan(links, band)
    assert repr(plan).startswith("Admitted 2 of 4 links, with weight 9")
    shown, page = plan._repr_html_(), plan.map()._repr_html_()
    assert "Admitted 2 of 4" in shown
    assert "data:image/svg+xml" in shown
    assert "&lt;script&gt;" in shown
    assert re.fullmatch('<iframe [^<>]*srcdoc="[^<>"]*"></iframe>', page)
