"""Files that take more than one Admit."""

import random
import re
from pathlib import Path

import pytest

from admitd.band.validation.limits import Limits
from admitd.client import Client
from admitd.errors import PermissionDeniedError, UnavailableError
from admitd.files.records import CandidateRow
from admitd.planning.batches import Admission
from admitd.planning.change import Change
from admitd.planning.search import Search
from admitd.v1 import admission_pb2 as pb
from tests.cli.commands import BAND, LINKS
from tests.cli.test_admit import on_air, outcomes
from tests.support.builders import candidate, mhz, pair
from tests.support.daemon import Daemon

GROUPS = """\
id,tx_x_m,tx_y_m,rx_x_m,rx_y_m,weight,choice_group
light,1,0,1,10,1,
one,1000,0,1000,10,2,g
light,3000,0,3000,10,1,
heavy,0,0,0,10,9,
other,2000,0,2000,10,3,g
"""
CROWD = "--frequency 3550-3560MHz --exponent 3 --power-dbm 0 --min-sinr-db 3 --noise-dbm -200"


def write_crowd(links, weight=lambda draw: 1):
    """Short links at random in a square, about a third of which fit together."""
    draw, side_m = random.Random(1), 20 * links**0.5
    lines = ["id,tx_x_m,tx_y_m,rx_x_m,rx_y_m,weight"]
    for number in range(links):
        x, y, dx, dy = *(draw.uniform(0, side_m) for _ in "xy"), *(draw.gauss(0, 9) for _ in "xy")
        lines.append(f"s{number},{x:.2f},{y:.2f},{x + dx:.2f},{y + dy:.2f},{weight(draw)}")
    Path("x.csv").write_text("\n".join(lines))


def test_a_long_file_keeps_groups_whole_and_repeats_with_its_request_id(cli):
    Path("x.csv").write_text(GROUPS)
    line = "admit BAND x.csv --batch-size 2 --request-id r --expected-revision 1 --json"
    response = cli(line).json
    assert outcomes(response) == [
        *(("light", "TOO_WEAK"), ("one", "ALTERNATIVE_CHOSEN"), ("light", "DUPLICATE_ID")),
        *(("heavy", "admitted"), ("other", "admitted")),
    ]
    assert on_air(cli) == ["heavy", "other"]
    assert (response["admitted_weight"], response["upper_bound"]) == (12, 13)
    assert cli(line).json == response


@pytest.mark.parametrize("weight", [lambda draw: 1, lambda draw: 2 ** draw.randrange(8)])
def test_a_long_file_does_not_starve_its_own_later_batches(offline, weight):
    """Ten batches once admitted a quarter of what one did."""
    write_crowd(1500, weight)
    whole = offline(f"plan x.csv {CROWD} --effort low --json").json
    cut = offline(f"plan x.csv {CROWD} --effort low --json --batch-size 150").json
    assert 0.9 * whole["admitted_weight"] < cut["admitted_weight"]
    assert whole["admitted_weight"] <= cut["upper_bound"]


def write_beside_a_tight_station():
    """Links that only a station's cap keeps out. Keeping room spends the cap on light ones."""
    rows = (f"s{n},{n * 1000},0,{n * 1000},10,{100 - n}\n" for n in range(40))
    Path("x.csv").write_text("id,tx_x_m,tx_y_m,rx_x_m,rx_y_m,weight\n" + "".join(rows))
    Path("station.csv").write_text("id,rx_x_m,rx_y_m,max_interference_dbm\ne,20000,1e6,-189.8\n")
    return sum(range(91, 101))  # Ten fit.


def test_a_plan_admits_no_less_than_heaviest_first(offline):
    heaviest = write_beside_a_tight_station()
    response = offline(f"plan x.csv {BAND} --incumbents station.csv --batch-size 10 --json").json
    assert response["admitted_weight"] == heaviest


def test_a_daemon_is_sent_only_the_better_way_and_a_repeat_follows_it(cli):
    heaviest = write_beside_a_tight_station()
    cli("incumbents put BAND station.csv")
    line = "admit BAND x.csv --batch-size 10 --request-id r --json"
    response = cli(line).json
    assert (response["admitted_weight"], int(response["revision"])) == (heaviest, 3)
    assert cli(line).json == response


def test_the_trial_counts_the_grants_on_air(cli):
    """Beside the grant, which is as tight as the station, keeping room is the worse way."""
    heaviest = write_beside_a_tight_station()
    Path("grant.csv").write_text(
        "id,tx_x_m,tx_y_m,rx_x_m,rx_y_m,power_dbm,max_interference_dbm\n"
        "g,20000,999990,20000,1e6,20,-189.8\n"
    )
    cli("admit BAND grant.csv")
    assert cli("admit BAND x.csv --batch-size 10 --json").json["admitted_weight"] == heaviest


def test_a_band_that_cannot_be_copied_still_gets_the_file(cli, monkeypatch):
    def refuse(*arguments, **keywords):
        raise PermissionDeniedError("not for you")

    monkeypatch.setattr(Client, "list_path_losses", refuse)
    ran = cli("admit BAND links.csv --batch-size 2")
    assert "cannot be tried on a copy here" in ran.err
    assert "Admitted 2 of 4 links" in ran.out


@pytest.mark.parametrize(
    ("defaults", "masked", "sizes"),
    [
        ("", 2000, [625, 625, 625, 125]),
        ("m", 0, [625, 625, 625, 125]),
        ("", 20, [2000]),
        ("", 0, [2000]),
    ],
)
def test_links_with_masks_go_in_batches_that_fit(defaults, masked, sizes):
    sent = []

    class Counting:
        def get_band(self, band):
            return pb.GetBandResponse(band={"defaults": {"receiver_mask": defaults}})

        def admit(self, band, candidates, **options):
            sent.append(len(candidates))
            return pb.AdmitResponse(decisions=[{"admitted": True}] * len(candidates))

    channels = [mhz(low, low + 5) for low in range(3550, 3630, 5)]
    links = [pair(f"s{n}", emission_mask="m" * (n < masked)) for n in range(2000)]
    rows = [CandidateRow(None, candidate(each, channels=channels)) for each in links]
    Admission(rows, Search(algorithm="first-fit")).run(Counting(), "b", Change(request_id="r"))
    assert sent == sizes


def test_a_member_offered_again_still_blames_its_weak_partner(cli):
    Path("x.csv").write_text(
        "id,tx_x_m,tx_y_m,rx_x_m,rx_y_m,bundle,weight\n"
        "member,1,0,1,10,b,1\nweak,9000,0,9000,900,b,1\nrival,0,0,0,10,,1\n"
    )
    decided = dict(outcomes(cli("admit BAND x.csv --batch-size 2 --json").json))
    assert decided == {"member": "PARTNER_REFUSED", "weak": "TOO_WEAK", "rival": "admitted"}


def test_a_link_that_only_the_reserve_kept_out_is_offered_again(cli):
    """Each has 0.05 dB to spare, which is less than any batch keeps for the others."""
    rows = "".join(f"{n},{n * 10**6},0,{n * 10**6},10,39.95\n" for n in range(4))
    Path("x.csv").write_text("id,tx_x_m,tx_y_m,rx_x_m,rx_y_m,min_sinr_db\n" + rows)
    line = "admit BAND x.csv --batch-size 2 --request-id r --expected-revision 1 --json"
    response = cli(line).json
    assert on_air(cli) == ["0", "1", "2", "3"]
    assert (response["admitted_weight"], response["upper_bound"]) == (4, 4)
    assert cli(line).json == response


def test_a_link_that_lost_to_the_files_own_is_not_said_to_fail_alone(cli):
    Path("x.csv").write_text(LINKS.replace("0,10,5", "0,10,1.2"))
    decided = outcomes(cli("admit BAND x.csv --batch-size 2 --json").json)
    assert decided[2:] == [("c", "OUTCOMPETED"), ("far", "TOO_WEAK")]


def test_first_fit_in_batches_is_first_fit(offline):
    write_crowd(300, lambda draw: draw.randrange(1, 100))
    line = f"plan x.csv {CROWD} --algorithm first-fit --json"
    whole, cut = (offline(f"{line} {flag}").json for flag in ("", "--batch-size 70"))
    assert [d["admitted"] for d in cut["decisions"]] == [d["admitted"] for d in whole["decisions"]]


def test_a_dry_run_cannot_span_batches(cli):
    assert "admitd plan" in cli("admit BAND links.csv --batch-size 2 --dry-run", code=2).err


def test_a_later_batch_that_fails_keeps_the_earlier_answers(offline, tmp_path):
    Path("x.csv").write_text(GROUPS)
    with Daemon(tmp_path / "daemon", "--max-batch", 1) as daemon:
        offline(f"bands put b {BAND} --server {daemon.address}")
        ran = offline(f"admit b x.csv --batch-size 1 --json --server {daemon.address}", code=3)
    assert ("heavy", "admitted") in outcomes(ran.json)
    assert "Left undecided, as a batch failed: 3 links." in ran.err
    assert "RESOURCE_EXHAUSTED" in ran.err
    assert "Repeat with --request-id" in ran.err


def test_a_repeat_goes_on_where_a_later_offer_failed(cli, monkeypatch):
    admit = Client.admit

    def fail_the_third(client, *arguments, **keywords):
        if keywords["request_id"] == "r/3":
            raise UnavailableError("gone")
        return admit(client, *arguments, **keywords)

    line = "admit BAND links.csv --batch-size 2 --request-id r"
    with monkeypatch.context() as patch:
        patch.setattr(Client, "admit", fail_the_third)
        assert "before all of the refused were offered again" in cli(line, code=4).out
    assert "Admitted 2 of 4 links" in cli(line).out


HOPS = """\
id,tx_x_m,tx_y_m,rx_x_m,rx_y_m,bundle,cell,duty_cycle,channels
out,0,0,0,10,hop,mast,1,3550-3560MHz;3560-3570MHz
other,5000,0,5000,10,,,,
back,0,10,0,0,hop,mast,,3550-3560MHz;3560-3570MHz
half,9000,0,9000,10,broken,,,
typo,9000,ten,9000,0,broken,,,
"""


@pytest.mark.parametrize("flag", ["", "--batch-size 1"])
def test_a_bundle_goes_whole_or_not_at_all(cli, flag):
    Path("x.csv").write_text(HOPS)
    words = cli(f"admit BAND x.csv {flag}").words
    assert on_air(cli) == ["back", "other", "out"]
    assert re.search(r"\nout admitted 35\d0-35\d0MHz 20.0 40.0 mast hop 1\n", words)
    assert "\nhalf partner_refused broken typo\n" in words
    assert cli("links BAND out").words.splitlines()[1].endswith(" mast hop 1")


def test_links_with_many_channels_go_in_smaller_batches(cli, monkeypatch):
    monkeypatch.setattr(Limits, "max_options", 4)
    Path("x.csv").write_text(HOPS)
    assert "The file took 2 batches" in cli("admit BAND x.csv").out
