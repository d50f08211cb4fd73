"""What the commands make of a file together with the band that it is for."""

from pathlib import Path

import pytest

DISH = "id,rx_lat,rx_lon,rx_height_amsl_m,max_interference_dbm\ndish,46.5,10.5,830,-80\n"
MAST = "id,tx_lat,tx_lon,tx_height_agl_m,power_dbm\nap,46.53,10.5,30,20\n"


@pytest.fixture
def heights(offline):
    Path("dish.csv").write_text(DISH)
    Path("mast.csv").write_text(MAST)


def test_links_are_not_admitted_beside_incumbents_of_another_height_reference(cli, heights):
    assert "heights" not in cli("incumbents put BAND dish.csv").err
    assert "the incumbent 'dish' is above sea level" in cli("admit BAND mast.csv", code=2).err


def test_an_incumbent_beside_such_grants_goes_in_with_a_warning(cli, heights):
    cli("admit BAND mast.csv")
    assert "no terrain to relate them" in cli("incumbents put BAND dish.csv").err


@pytest.mark.parametrize("export", ["out.csv", "out.xlsx"])
def test_an_exported_grant_is_the_one_that_is_released(cli, export):
    Path("two.csv").write_text('id,tx_x_m,tx_y_m,power_dbm\n"mast-1 ",0,0,0\nmast-1,9,9,0\n')
    cli("admit BAND two.csv")
    cli(f"links BAND -o {export}")
    cli(f"release BAND --file {export} --where tx_x_m=0")
    assert [line.partition(",")[0] for line in cli("links BAND --csv").out.splitlines()] == [
        "id",
        "mast-1",
    ]


def test_plan_gives_no_advice_that_does_not_apply(offline):
    Path("low.csv").write_text("id,tx_x_m,tx_y_m,min_power_dbm\na,100,0,15\n")
    Path("cap.csv").write_text("id,rx_x_m,rx_y_m,max_interference_dbm\nr,0,0,-90\n")
    ran = offline("plan low.csv --incumbents cap.csv --frequency 3550-3570MHz --power-dbm 20")
    assert "would fit at a lower power" in ran.out
    assert [w for w in ("is not read", "give a column", "reserve") if w in ran.out + ran.err] == []


def test_a_warning_about_an_incumbent_names_it_by_its_file_and_id(cli):
    Path("cap.csv").write_text('id,rx_x_m,rx_y_m,max_interference_dbm\n"it\'s, a",0,0,-100\n')
    assert 'Warning: cap.csv: "it\'s, a" is protected' in cli("incumbents put BAND cap.csv").err
