"""The flags that describe a band, against a real daemon."""

from pathlib import Path

import pytest

from admitd.files.input_error import InputError
from admitd.planning.settings.band import BandSettings
from admitd.planning.settings.terrain import TerrainModel
from tests.cli.commands import BAND

PATTERN = "angle_deg,horizontal_db\n0,0\n90,20\n180,30\n270,20\n"


def settings(cli):
    return cli("bands show BAND --json").json["band"]


def test_every_setting_of_a_band_has_a_flag(cli, band_name):
    Path("sector.csv").write_text(PATTERN)
    Path("ue.csv").write_text("offset_khz,attenuation_db\n0,30\n2500,33\n")
    cli(
        "bands put BAND --frequency 3.55GHz-3700MHz --exponent 3.5 --reference-loss-db 0"
        " --min-distance-m 2 --power-dbm 0 --loss-compensation 0.5 --max-power-dbm 30"
        " --min-sinr-db 7 --noise-dbm -95 --lease 90s --admission-margin-db 1"
        " --budget-share 0.25 --min-room-dbm -90 --impaired-budget-db -10 --min-duty-cycle 0.5"
        " --scale-with-frequency --absorption-db-per-km 0.5 --isolation-db 60 --radius-m 5"
        " --height-reference sea-level --mask nr=0MHz:45,10MHz:60 --mask ue=ue.csv"
        " --emission-mask nr --receiver-mask ue --pattern sector.csv --spread-db 6"
        " --max-lease 1h --max-weight 2 --max-links 0 --max-eirp-dbm 30 --max-priority 1"
        " --policy-min-room-dbm -99 --max-extent-m 50 --settle 500ms --move-cost 0"
    )
    band = settings(cli)
    cut = band.pop("antenna_patterns")["sector"]["horizontal"]
    assert cut == {"angles_deg": [0, 90, 180, 270], "attenuations_db": [0, 20, 30, 20]}
    masks = {
        n: [(s["offset_hz"], s["attenuation_db"]) for s in mask["steps"]]
        for n, mask in band.pop("masks").items()
    }
    assert masks == {"nr": [(0, 45), (10e6, 60)], "ue": [(0, 30), (2.5e6, 33)]}
    assert band == {
        "name": band_name,
        "frequency": {"low_hz": 3.55e9, "high_hz": 3.7e9},
        "propagation": {
            "power_law": {"exponent": 3.5, "reference_loss_db": 0, "min_distance_m": 2},
            "scale_with_frequency": True,
            "absorption_db_per_km": 0.5,
            "spread_db": 6,
            "co_siting": {"radius_m": 5, "isolation_db": 60},
        },
        "defaults": {
            "power": {"base_dbm": 0, "loss_compensation": 0.5, "max_dbm": 30},
            "min_sinr_db": 7,
            "noise_dbm": -95,
            "lease": "90s",
            "height_reference": "HEIGHT_REFERENCE_SEA_LEVEL",
            "emission_mask": "nr",
            "receiver_mask": "ue",
        },
        "reserve": {"admission_margin_db": 1, "budget_share": 0.25, "min_room_dbm": -90},
        "impaired_budget_db": -10,
        "min_duty_cycle": 0.5,
        "adaptation": {"settle": "0.500s", "move_cost": 0},
        "policies": {},
        "default_policy": {
            "max_lease": "3600s",
            "max_weight": 2,
            "max_links": "0",
            "max_eirp_dbm": 30,
            "min_room_dbm": -99,
            "max_priority": 1,
            "max_extent_m": 50,
        },
    }


def test_the_shown_settings_can_be_typed_back(cli):
    cli(
        "bands put BAND --frequency 1-2GHz --fixed-loss-db 99 --power-dbm 0 --lease 5m"
        " --isolation-db 0 --mask nr=0MHz:45,0.5MHz:60 --height-reference ground --keep-room"
        " --fair-use --max-priority 2 --policy spiffe://a/b=c=max_links:none,max_priority:0"
    )
    before = settings(cli)
    flags = " ".join(f"--{line}" for line in cli("bands show BAND").words.splitlines()[2:])
    cli(f"bands put BAND {BAND}")
    cli(f"bands put BAND {flags}")
    assert settings(cli) == before


def test_a_callers_policy_starts_from_the_default_one(cli):
    cli(f"bands put BAND {BAND} --fair-use --max-weight 3 --policy a=max_links:5,max_lease:none")
    fair = {"max_weight": 3, "max_eirp_dbm": 47, "max_priority": 0, "max_extent_m": 1000}
    fair["min_room_dbm"] = (band := settings(cli))["defaults"]["noise_dbm"] - 6
    assert band["default_policy"] == fair | {"max_links": "10000", "max_lease": "3600s"}
    assert band["policies"] == {"a": fair | {"max_links": "5"}}


def test_a_refusal_by_the_policy_is_reported_with_its_limit(cli):
    said = cli(f"plan links.csv {BAND} --max-eirp-dbm -50").words
    assert "Against the policy: max_eirp_dbm (4)." in said
    assert "max_eirp_dbm is -50" in said


def test_flags_change_settings_from_a_file(cli):
    Path("band.json").write_text(cli("bands show BAND --json").out)
    cli("bands put BAND --settings band.json --exponent 4")
    assert "\nexponent 4\nreference-loss-db 40\n" in cli("bands show BAND").words


def test_a_band_without_a_reserve_is_told_of_keep_room(cli):
    assert "--keep-room" in cli(f"bands put BAND {BAND}").err
    assert "--keep-room" not in cli(f"plan links.csv {BAND}").err
    assert cli(f"bands put BAND {BAND} --keep-room").err == ""
    assert settings(cli)["reserve"] == {"admission_margin_db": 1, "budget_share": 0.5}
    cli(f"bands put BAND {BAND} --keep-room --budget-share 0.8")
    assert settings(cli)["reserve"] == {"admission_margin_db": 1, "budget_share": 0.8}


@pytest.mark.parametrize(
    ("flags", "scales", "is_warned"),
    [
        ("--frequency 1000-1245MHz", True, False),
        ("--frequency 1000-1243MHz", False, False),
        ("--frequency 1000-1245MHz --no-scale-with-frequency", False, True),
        ("--frequency 1-70GHz --reference-loss-db 40", False, True),
        ("--frequency 1-70GHz --settings band.json", False, True),
        ("--frequency 1-70GHz --fixed-loss-db 90", False, False),
    ],
)
def test_a_wide_band_gets_loss_that_follows_frequency(cli, flags, scales, is_warned):
    """The centre is 1 dB wrong from 1,244 MHz. The flags and the daemon's warning agree on that."""
    Path("band.json").write_text("{}")
    said = cli(f"bands put BAND --keep-room {flags}").err
    assert settings(cli)["propagation"]["scale_with_frequency"] == scales
    assert ("--scale-with-frequency is on" in said, "so wide" in said) == (scales, is_warned)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--exponent 3 --climate desert", "different models"),
        ("--step-m 60", "needs --dataset"),
        ("--terrain hills=tiles", "only a NAME"),
        ("--dataset x --climate windy", "--climate must be one of"),
        ("--radius-m 5", "needs --isolation-db"),
        ("--mask nr=10:60", "with its unit"),
        ("--mask nr=5MHz:60", "--mask"),
        ("--mask a=0:1 --mask a=0:2", "twice"),
        ("--mask nr=links.csv", "needs the columns offset_mhz"),
        ("--emission-mask nr", "--emission-mask"),
        ("--pattern missing.msi", "missing.msi"),
        ("--max-weight -1", "--max-weight must be"),
        ("--max-links 99999999999999999999", "--max-links must be"),
        ("--max-lease 5", "--max-lease"),
        ("--policy max_links:5", "as in acme=max_links:50"),
        ("--policy a=links:5", "has no limit 'links'"),
        ("--policy a=max_links:1.5", "whole number"),
        ("--policy a=max_eirp_dbm:nan", "max_eirp_dbm must be"),
        ("--min-duty-cycle 2", "--min-duty-cycle"),
    ],
)
def test_a_bad_setting_names_its_flag_and_changes_nothing(cli, flags, message):
    assert message in cli(f"bands put BAND --frequency 3550-3650MHz {flags}", code=2).err
    assert cli("bands show BAND --json").json["revision"] == "1"


def test_plan_takes_its_only_data_set_for_the_model():
    flags = BandSettings(frequency="1-1.1GHz")
    assert flags.band("plan", ["hills"]).propagation.terrain.dataset == "hills"
    with pytest.raises(InputError, match="--dataset"):
        flags.band("plan", ["hills", "plains"])
    flags = BandSettings(frequency="1-1.1GHz", terrain_model=TerrainModel(dataset="plains"))
    assert flags.band("plan", ["hills", "plains"]).propagation.terrain.dataset == "plains"
