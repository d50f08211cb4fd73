"""What link files do to a real band: patterns, hops, channels, and rows beyond its edges."""

from pathlib import Path

from tests.files.test_patterns import MSI


def test_admit_puts_a_pattern_file_in_the_band_and_an_export_reads_back(cli):
    Path("panel.msi").write_text(MSI)
    Path("a.csv").write_text("id,tx_x_m,tx_y_m,tx_pattern,tx_azimuth_deg\na,0,0,panel.msi,90\n")
    assert "the band lacks the pattern" in cli("admit BAND a.csv --dry-run", code=2).err
    assert "Added to the patterns" in cli("admit BAND a.csv").err
    [before] = cli("links BAND --json").json["links"]
    antenna = before["link"]["transmitter"]["antenna"]
    assert (antenna["pattern"], antenna["gain_dbi"]) == ("panel.msi", 14.15)
    cli("links BAND --output out.csv")
    cli("release BAND a")
    Path("panel.msi").unlink()
    cli("admit BAND out.csv")
    assert cli("links BAND --json").json["links"][0]["link"] == before["link"]


def test_a_changed_pattern_file_leaves_the_links_on_air_their_own(cli):
    Path("a.csv").write_text("id,tx_x_m,tx_y_m,tx_pattern\na,0,0,panel.msi\n")
    for prefix, back_db in ("old-", "25"), ("new-", "15"):
        Path("panel.msi").write_text(MSI.replace("180 25", f"180 {back_db}"))
        cli(f"incumbents put BAND a.csv --id-prefix {prefix}")
    assert len(cli("bands show BAND --json").json["band"]["antenna_patterns"]) == 2


def test_a_hop_is_granted_a_pair_of_channels_and_released_whole(cli):
    Path("dish.csv").write_text(
        "id,rx_x_m,rx_y_m,max_interference_dbm,low_mhz,high_mhz\ndish,0,20,-120,3600,3610\n"
    )
    Path("hop.csv").write_text(
        "id,tx_x_m,tx_y_m,rx_x_m,rx_y_m,two_way,duplex_spacing_mhz,channels\n"
        "hop,0,0,0,10,yes,50,3550-3560 3560-3570\n"
    )
    cli("incumbents put BAND dish.csv")
    words = cli("admit BAND hop.csv").words
    assert "hop admitted 3560-3570MHz" in words
    assert "hop/back admitted 3610-3620MHz" in words
    cli("release BAND --file hop.csv")
    assert "0 grants" in cli("links BAND").out


def test_an_incumbent_beyond_the_band_is_told_in_the_files_words(cli):
    Path("a.csv").write_text("id,tx_x_m,tx_y_m,F (GHz),BW\na,0,0,3.6,10\nb,0,0,11,10\n")
    flags = "--column", "center_mhz=F (GHz)", "--column", "bandwidth_mhz=BW"
    error = cli("incumbents put BAND a.csv", *flags, code=2).err
    assert "row 3, column F (GHz) and column BW: the range must overlap the band" in error
    assert "the file has '11' and '10'" in error
    ran = cli("incumbents put BAND a.csv --skip-outside-band", *flags)
    assert ("Put 1 incumbent." in ran.out, "left out 1 incumbent." in ran.err) == (True, True)


def test_a_near_miss_of_a_radio_is_found_whichever_comes_first(cli):
    Path("loss.csv").write_text("from_radio_id,to_radio_id,loss_db\nMill,farm,80\n")
    Path("a.csv").write_text("id,tx_id,tx_x_m,tx_y_m\na,mill,0,0\n")
    assert cli("losses put BAND loss.csv").err == ""
    assert "'mill' (did you mean 'Mill'?)" in cli("admit BAND a.csv").err
    assert "'Mill' (did you mean 'mill'?)" in cli("losses put BAND loss.csv").err
