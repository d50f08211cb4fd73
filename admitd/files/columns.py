"""The columns that each kind of table may have, and the quantities that they hold."""

from collections.abc import Mapping
from dataclasses import replace

from admitd.files.values.units import (
    ANGLE,
    FREQUENCY,
    GAIN,
    LATITUDE,
    LENGTH,
    LONGITUDE,
    PLAIN,
    POWER,
    RATIO,
    SHARE,
    Quantity,
)

ROLES = "candidates", "incumbents", "losses", "sites"
"""The kinds of table that an option can be limited to, as in `--where incumbents:freq>5925`."""

_Columns = Mapping[str, Quantity | None]


class Schema(dict[str, Quantity | None]):
    """One kind of table: the quantity of each column by its name, where None is text.

    `most_rows` limits the rows that are read, and so the memory that they take. With
    `is_excerpt` only a few columns of a wider table are wanted, and the others go unmentioned.
    """

    def __init__(
        self, columns: _Columns, *roles: str, most_rows: int = 500_000, is_excerpt: bool = False
    ) -> None:
        super().__init__(columns)
        self.roles = roles
        self.most_rows, self.is_excerpt = most_rows, is_excerpt

    def __hash__(self) -> int:  # type: ignore[override]
        return hash((self.roles, *self))


POWER_COLUMNS = "power_dbm", "eirp_dbm", "eirp_dbm_per_mhz"
HEIGHT_COLUMNS = "height_m", "z_m", "height_agl_m", "height_amsl_m"
NAME_COLUMNS = "id", "cell", "bundle", "choice_group", "mask", "pattern", "building"
"""The endings of columns that hold names, which the daemon compares exactly."""
ANTENNA_COLUMNS: _Columns = {
    "gain_dbi": GAIN,
    "beamwidth_deg": ANGLE,
    "vertical_beamwidth_deg": ANGLE,
    "azimuth_deg": ANGLE,
    "elevation_deg": ANGLE,
    "downtilt_deg": ANGLE,
    "front_to_back_db": RATIO,
    "pattern": None,
    "envelope": None,
    "sweep_deg": ANGLE,
}
POLYGON_COLUMNS = "wkt", "geometry", "area", "tx_area", "rx_area"
_INDOORS: _Columns = {"indoor": None, "indoor_loss_db": RATIO}
_RADIO: _Columns = {
    "id": None,
    "x_m": LENGTH,
    "y_m": LENGTH,
    "lat": LATITUDE,
    "lon": LONGITUDE,
    **dict.fromkeys(HEIGHT_COLUMNS, LENGTH),
    "height_reference": None,
    **ANTENNA_COLUMNS,
    "area": None,
    "radius_m": LENGTH,
    "spacing_m": LENGTH,
    **_INDOORS,
    "building": None,
}
_RANGE: _Columns = {
    "low_mhz": FREQUENCY,
    "high_mhz": FREQUENCY,
    "center_mhz": FREQUENCY,
    "bandwidth_mhz": replace(FREQUENCY, takes_designators=True),
    "channel": None,
}
_LINK: _Columns = {
    "id": None,
    **{f"{end}_{name}": kind for end in ("tx", "rx") for name, kind in _RADIO.items()},
    "power_dbm": POWER,
    "eirp_dbm": POWER,
    "eirp_dbm_per_mhz": replace(POWER, per_hz=1e6),
    "min_sinr_db": RATIO,
    "back_power_dbm": POWER,
    "noise_dbm": POWER,
    "noise_figure_db": RATIO,
    "max_interference_dbm": POWER,
    **_RANGE,
    "emission_mask": None,
    "receiver_mask": None,
    "cell": None,
    "duty_cycle": SHARE,
    "two_way": None,
    "duplex_spacing_mhz": FREQUENCY,
    "duplex_sign": None,
    **dict.fromkeys(("wkt", "geometry", "more_receivers", "more_transmitters")),
    **_INDOORS,
}
_INCUMBENT: _Columns = {**_LINK, "cap_probability": SHARE, "radius_m": LENGTH}
_CHOICES: _Columns = {
    "sector": None,
    "weight": PLAIN,
    "choice_group": None,
    "bundle": None,
    "channels": None,
    "min_power_dbm": POWER,
    "channel_weights": None,
    "adaptive": None,
}
_TIMES: _Columns = dict.fromkeys(
    ("start_time", "end_time", "start_date", "end_date", "date", "time_zone", "date_order")
)
_PAIR: _Columns = {"from_radio_id": None, "to_radio_id": None}
_LOSS: _Columns = {
    "loss_db": RATIO,
    "rssi_dbm": POWER,
    "power_dbm": POWER,
    "tx_gain_dbi": GAIN,
    "rx_gain_dbi": GAIN,
}
_SURVEY: _Columns = {
    "distance_m": LENGTH,
    **{
        f"{end}_{name}": _RADIO[name]
        for end in ("tx", "rx")
        for name in ("lat", "lon", "height_m", "x_m", "y_m", "z_m")
    },
    "rx_id": None,
    "date": None,
    "place": None,
}

CLIENT_COLUMNS = "rx_id", "rx_lat", "rx_x_m", "rx_area", "wkt"
"""A table with none of these has no clients, so its `sector` is only a label."""

IDS = Schema(
    dict.fromkeys(("id", "two_way", "sector", *CLIENT_COLUMNS)),
    "candidates",
    "incumbents",
    is_excerpt=True,
)
DECISIONS = Schema(
    {"id": None, "admitted": None, "low_mhz": FREQUENCY, "high_mhz": FREQUENCY}
    | {"power_dbm": POWER, "weight": PLAIN},
    is_excerpt=True,
)
INCUMBENTS = Schema(_INCUMBENT, "incumbents")
SCHEDULED_INCUMBENTS = Schema({**_INCUMBENT, **_TIMES}, "incumbents")
CANDIDATES = Schema({**_LINK, **_CHOICES}, "candidates")
SITES = Schema(_RADIO, "sites")
CHANNELS = Schema(_RANGE)
MASK = Schema({"offset_mhz": FREQUENCY, "attenuation_db": RATIO})
RADIO_PAIRS = Schema(_PAIR, "losses", most_rows=2_000_000)
LOSSES = Schema({**_PAIR, **_LOSS, "spread_db": RATIO}, "losses", most_rows=2_000_000)
READINGS = Schema({**_LOSS, **_SURVEY}, most_rows=2_000_000)
