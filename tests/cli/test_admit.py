import csv
import json
import re
from pathlib import Path

import openpyxl
import pytest

from admitd.client import Client
from admitd.errors import DeadlineExceededError
from tests.cli.commands import BAND, LINKS


def outcomes(response):
    return [
        (d["link_id"], "admitted" if d["admitted"] else d["refusal"].removeprefix("REFUSAL_"))
        for d in response["decisions"]
    ]


def on_air(cli):
    return [status["link"]["id"] for status in cli("links BAND --json").json["links"]]


def drawn(path):
    features = json.loads(Path(path).read_text())["features"]
    return {feature["properties"]["id"]: feature["properties"]["outcome"] for feature in features}


def test_people_get_a_table_and_a_summary(cli):
    words = cli("admit BAND links.csv --lease 5m").words
    assert "\na admitted 20.0 40.0\n" in words
    assert "\nfar too_weak its own limit 48.1\n" in words
    assert "Admitted 2 of 4 links, with weight 6" in words
    assert "\n1 too_weak fails even alone its own limit (1)\n" in words
    assert re.search(r"The grants end at \S+Z unless renewed", words)


def test_scripts_get_the_response_and_nothing_else(cli):
    ran = cli("admit BAND links.csv --json")
    expected = [("a", "admitted"), ("b", "admitted"), ("c", "OUTCOMPETED"), ("far", "TOO_WEAK")]
    assert outcomes(ran.json) == expected
    assert (ran.json["revision"], ran.json["cut_short"]) == ("2", False)
    assert "Admitted 2 of 4" in ran.err


def test_csv_and_files_hold_the_same_decisions(cli):
    printed = cli("admit BAND links.csv --dry-run --csv -o out.csv").out
    rows = list(csv.DictReader(printed.splitlines()))
    assert [(r["id"], r["row"], r["admitted"], r["refusal"]) for r in rows[1:3]] == [
        ("b", "3", "true", ""),
        ("c", "4", "false", "outcompeted"),
    ]
    assert Path("out.csv").read_text() == printed
    cli("admit BAND links.csv --dry-run -o out.xlsx")
    sheet = openpyxl.load_workbook("out.xlsx").active
    assert [cell.value for cell in sheet[3][:3]] == ["b", 3, True]
    assert on_air(cli) == []


def test_a_bad_row_is_refused_alone_with_its_row_and_column(cli):
    Path("x.csv").write_text("Survey\n\nid,North,tx_lon\nbad,x,0\ngood,1,0\npole,91,0\ngood,2,0\n")
    ran = cli("admit BAND x.csv --column tx_lat=north --json")
    assert [outcome for _, outcome in outcomes(ran.json)] == [
        *("INVALID", "admitted", "INVALID", "DUPLICATE_ID")
    ]
    details = [decision["detail"] for decision in ran.json["decisions"]]
    assert details[0].startswith("row 4, column North: 'x' is not an angle")
    assert details[2].startswith("row 6, column North: it must be from -90 to 90, not 91")
    assert details[3].startswith("row 7: ")


def test_one_mistake_in_many_rows_is_told_once_with_its_remedy(cli):
    cli("bands put BAND --frequency 1-2GHz")
    summary = cli("admit BAND links.csv --json").err
    assert summary.count("power_dbm is required") == 1
    assert "(and 3 more like it)" in summary
    assert "--default power_dbm=VALUE" in summary


def test_a_link_of_no_length_is_decided_and_pointed_out(cli):
    Path("x.csv").write_text("tx_x_m,tx_y_m,rx_x_m,rx_y_m\n5,5,5,5\n")
    ran = cli("admit BAND x.csv --json")
    assert ran.json["decisions"][0]["sinr_db"] == pytest.approx(20 - 40 + 90)
    assert re.search(r"both ends are in one spot.* row 2\.", ran.err)


def test_ids_stay_text_in_the_terminal(cli):
    hostile = "[red]x\x1b[2J\u202e:smile:"
    Path("x.csv").write_text(f"id,tx_x_m,tx_y_m,\x1b[1m\n{hostile},0,0\n{hostile},0,0\n")
    commands = "admit BAND x.csv", "links BAND", "watch BAND --start-revision 2 --count 1"
    for ran in map(cli, commands):
        assert "[red]x\\x1b[2J\\u202e:smile:" in ran.out
        assert not {"\x1b", "\u202e"} & set(ran.out + ran.err)
    assert on_air(cli) == [hostile]


@pytest.mark.parametrize("flags", ["", "--dry-run"])
def test_the_map_has_the_admitted_and_the_refused(cli, flags):
    cli(f"admit BAND links.csv --map m.geojson {flags}")
    expected = {"a": "admitted", "b": "admitted", "c": "outcompeted", "far": "too_weak"}
    assert drawn("m.geojson") == expected


@pytest.mark.parametrize(
    "flags", ["-o no/x.csv", "-o x.txt", "-o links.csv", "--map no/x.html", "--map x.png"]
)
def test_an_output_that_cannot_work_stops_it_before_any_grant(cli, flags):
    cli(f"admit BAND links.csv {flags}", code=2)
    assert on_air(cli) == []
    assert Path("links.csv").read_text() == LINKS


@pytest.mark.parametrize("flag", ["--output full.csv", "--map full.html"])
def test_a_full_disk_does_not_lose_the_answer(cli, flag):
    if not Path("/dev/full").exists():
        pytest.skip("needs /dev/full")
    Path(flag.split()[1]).symlink_to("/dev/full")
    ran = cli(f"admit BAND links.csv {flag}", code=5)
    assert "\nb admitted 20.0" in ran.words
    assert "No space left" in ran.err


def test_a_lost_reply_names_the_request_id_that_brings_it_back(cli, monkeypatch):
    admit = Client.admit

    def lose_the_reply(*arguments, **keywords):
        admit(*arguments, **keywords)
        raise DeadlineExceededError("no answer")

    with monkeypatch.context() as patch:
        patch.setattr(Client, "admit", lose_the_reply)
        [flag] = re.findall(r"--request-id \S+", cli("admit BAND links.csv", code=4).err)
    assert outcomes(cli(f"admit BAND links.csv --json {flag}").json)[0] == ("a", "admitted")


def test_a_jammed_link_is_told_whom_it_hears(cli):
    """Most refusals once said only "its own limit"."""
    ran = cli("admit BAND links.csv -o out.csv --map m.geojson")
    assert "\n1 outcompeted fits alone, but others won a (1)\n" in ran.words
    rows = csv.DictReader(Path("out.csv").read_text().splitlines())
    assert [row["interferer_link_id"] for row in rows] == ["", "", "a", ""]
    features = json.loads(Path("m.geojson").read_text())["features"]
    assert [f["properties"].get("interferer_link_id") for f in features] == [None, None, "a", None]
    assert "\nc too_weak its own limit a " in cli("admit BAND links.csv --dry-run").words


def test_a_refusal_by_a_link_with_no_room_says_what_helps(cli):
    """`edge` spends all but a thousandth of the dish's budget, from 1 km away."""
    Path("dish.csv").write_text("id,rx_x_m,rx_y_m,max_interference_dbm\ndish,0,0,-109.995\n")
    Path("x.csv").write_text("id,tx_x_m,tx_y_m\nedge,1000,0\nnear,10,0\ndistant,9000,0\n")
    cli("incumbents put BAND dish.csv")
    assert "room" not in cli("admit BAND x.csv --where id=edge --where id=near").out
    printed = cli("admit BAND x.csv --where id=distant").out
    assert "Next to no room is left at dish, which refused 1 link." in printed
    assert "--keep-room" in printed


def test_the_search_flags_reach_the_daemon(cli):
    flags = "--algorithm FIRST_FIT --improve --effort low --seed 3 --id-prefix x/ --json"
    response = cli(f"admit BAND links.csv {flags}").json
    assert response["stages"][0]["name"] == "first_fit"
    assert on_air(cli) == ["x/a", "x/b"]


def test_plan_decides_as_the_daemon_does(cli):
    Path("losses.csv").write_text("from_radio_id,to_radio_id,loss_db\nt,r,60\n")
    Path("x.csv").write_text(LINKS.replace("weight", "weight,tx_id,rx_id")[:-1] + ",t,r\n")
    Path("band.json").write_text(cli("bands show BAND --json").out)
    cli("incumbents put BAND radar.csv")
    cli("losses put BAND losses.csv")
    served = cli("admit BAND x.csv --json").json
    files = "--settings band.json --incumbents radar.csv --losses losses.csv --map m.geojson"
    planned = cli(f"plan x.csv {files} --json").json
    assert planned["decisions"] == served["decisions"]
    assert drawn("m.geojson") == {
        "radar": "incumbent",
        "a": "admitted",
        "b": "too_weak",
        "c": "outcompeted",
        "far": "admitted",
    }


def test_plan_keeps_apart_two_files_that_number_their_rows(offline):
    Path("i.csv").write_text("east,tx_y_m\n9000,0\n")
    Path("c.csv").write_text("x,tx_y_m\n0,0\n")
    columns = "--column tx_x_m=east --column tx_x_m=x"
    offline(f"plan c.csv --incumbents i.csv {BAND} {columns} --map m.geojson")
    assert drawn("m.geojson") == {"incumbent-1": "incumbent", "1": "admitted"}
