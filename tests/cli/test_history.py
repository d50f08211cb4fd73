"""`admitd history`, and `--at`."""

import csv
import io
import json
from pathlib import Path

import pytest

from admitd.planning.history import sentence
from admitd.v1 import admission_pb2 as pb
from tests.cli.commands import page_data


@pytest.fixture
def incident(cli):
    """The radar revokes `b`. Returns the time of the grants, as `history` prints it."""
    cli("admit BAND links.csv")
    cli("incumbents put BAND radar.csv")
    return cli("history BAND b").out.split()[0]


def rows(ran):
    return list(csv.DictReader(io.StringIO(ran.out)))


def test_a_link_s_story(cli, incident):
    *lines, _, summary = cli("history BAND b").out.splitlines()
    assert [line.split("  ", 1)[1] for line in lines] == [
        "revision 2  b was granted on 3550-3650MHz at 20.0 dBm.",
        "revision 3  b was revoked, blocked by its own limit, as it hears radar.",
    ]
    assert summary.startswith("2 events. The band's history begins at 20")


def test_filters_and_formats(cli, incident):
    refused = rows(cli("history BAND --kind refused --csv"))
    assert [(row["link_id"], row["refusal"]) for row in refused] == [
        *(("c", "outcompeted"), ("far", "too_weak"))
    ]
    kinds = "--kind incumbent-put,GRANTED --kind revoked"
    assert len(cli(f"history BAND {kinds} --since 1h --json").json["events"]) == 4
    assert len(rows(cli(f"history BAND --since {incident} --csv"))) == 6
    assert not rows(cli(f"history BAND --until {incident} --csv"))
    assert not rows(cli("history BAND --owner nobody --csv"))
    latest = cli("history BAND --limit 1").out
    assert "radar was put as an incumbent" in latest
    assert latest.endswith("The latest 1 event; there are earlier ones.\n")
    for flags in "--kind lost", "--since soon", "--since 1h --until 2h":
        assert cli(f"history BAND {flags}", code=2).err.count("\n") == 1


def test_an_id_stays_text(cli):
    Path("odd.csv").write_text("id,tx_x_m,tx_y_m,rx_x_m,rx_y_m\n=1+\x1b[2J{setting},0,0,0,10\n")
    cli("admit BAND odd.csv")
    assert "=1+\\x1b[2J{setting} was granted" in cli("history BAND").out
    assert rows(cli("history BAND --csv"))[0]["link_id"].startswith("'=1+")


def test_a_sentence_names_the_owner_and_another_caller():
    event = pb.Event(kind=pb.EVENT_KIND_SUSPENDED, link_id="a", owner="ann", caller="sensor")
    event.blocking_link_id = "ship"
    assert sentence(event) == "a was suspended, blocked by ship (owner ann, by sensor)."


def test_links_and_maps_as_they_were_claim_no_budgets(cli, incident):
    then = cli(f"links BAND --at {incident} --csv")
    assert [(row["id"], row["budget_used"]) for row in rows(then)] == [("a", ""), ("b", "")]
    assert "2 grants at revision 2, as the band was at 20" in then.err
    cli(f"map BAND --at {incident} --output then.geojson")
    features = json.loads(Path("then.geojson").read_text())["features"]
    assert {feature["properties"]["id"] for feature in features} == {"a", "b"}
    cli("map BAND --at now --output now.html")
    data = page_data("now.html")
    assert (data["facts"]["id"], "budget_used" in data["facts"]) == (["a", "radar"], False)
    assert [style["label"] for style in data["styles"]] == ["Incumbent", "Granted"]
    for line in "links BAND", "map BAND --output early.html":
        assert "its history begins at" in cli(f"{line} --at 2020-01-01", code=3).err
