"""Rows that name one sector."""

from admitd.files import columns
from admitd.files.records import read_ids
from tests.files.reading import candidates, offers, opened

HEADER = "id,sector,tx_x_m,tx_y_m,power_dbm,rx_x_m,rx_y_m,weight\n"
ROWS = "ann,east,0,0,30,10,0,2\nsolo,,5,5,20,6,6,\nbob,east,,,,20,0,\ncy,east,0,0,30,30,0,4\n"


def test_clients_become_a_downlink_and_a_way_back(tmp_path):
    flags = {"default": ["back_power_dbm=12", "min_power_dbm=15", "channels=3550-3560 3560-3570"]}
    down, back, solo = candidates(tmp_path, HEADER + ROWS, prefix="x-", **flags)
    assert [each.link.id for each in (down, back, solo)] == ["x-east", "x-east/back", "x-solo"]
    clients = [down.link.receiver, *down.link.more_receivers]
    assert [client.local.x_m for client in clients] == [10, 20, 30]
    assert [back.link.transmitter, *back.link.more_transmitters] == clients
    assert back.link.receiver == down.link.transmitter
    assert [(c.link.power_dbm, c.min_power_dbm) for c in (down, back)] == [(30, 15), (12, 12)]
    shared = {(c.link.cell, c.bundle, c.weight, len(c.channels)) for c in (down, back)}
    assert shared == {("x-east/hop", "x-east/hop", 7, 2)}


def test_a_sector_may_be_a_downlink_alone(tmp_path):
    down, _ = candidates(tmp_path, HEADER + ROWS, default=["two_way=no"])
    assert (down.link.id, down.bundle, len(down.link.more_receivers)) == ("east", "", 2)


def test_no_client_exceeds_the_rows_eirp(tmp_path):
    content = "sector,tx_id,tx_gain_dbi,eirp_dbm,rx_id,rx_gain_dbi\ns,ap,15,36,a,10\ns,,,,b,20"
    assert [each.link.power_dbm for each in candidates(tmp_path, content)] == [21, 16]


def test_a_bad_client_does_not_sink_the_others(tmp_path):
    more = "dee,east,,,,oops,0,\neve,east,9,0,30,40,0,\nfay,east,,,33,50,0,\ngus,east,,,,,,\n"
    down, _, _, *bad = offers(tmp_path, HEADER + ROWS + more)
    assert [client.candidate.link.id for client in down.clients] == ["ann", "bob", "cy"]
    assert [(each.candidate.link.id, each.candidate.bundle) for each in bad] == [
        (name, "") for name in ("dee", "eve", "fay", "gus")
    ]
    assert "its transmitter differs from that of row 2" in bad[1].problem
    assert "its power_dbm differs" in bad[2].problem


def test_the_file_names_its_sectors_grants(tmp_path):
    table, _ = opened(tmp_path, HEADER + ROWS, columns.IDS)
    assert read_ids(table, "x-") == ["x-east", "x-east/back", "x-solo"]
