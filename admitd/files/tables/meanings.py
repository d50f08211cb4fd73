"""Finds the words of a header that contradict the column which it is read as."""

import re
from typing import NamedTuple

from admitd.files.columns import HEIGHT_COLUMNS
from admitd.files.values.header_units import words_of
from admitd.files.values.heights import GROUND, SEA_LEVEL, height_reference, other_reference

REFERENCE_IN_NAME = {"height_agl_m": GROUND, "height_amsl_m": SEA_LEVEL}


class _Rule(NamedTuple):
    """Forbids reading a header as one of `columns` if it has the words `said` and none of `unless`.

    A column without `tx_` or `rx_` means either end, and `{end}` in the remedy stands for that end.
    Patterns match whole words.
    """

    columns: str
    said: str
    meaning: str
    remedy: str
    unless: str = ""


_LATITUDE, _LONGITUDE = r"lat|latitud\w*|breite\w*", r"lon|long|lng|longitud\w*|länge\w*"
_DOWN = (
    r"\w*down(?!link)\w*|depression|below|dip|[me]?dt|ret"
    r"|[me] ?tilt|(mech|elec)\w* ?tilt|tilt (mech|elec)\w*"
)
_UP = r"up|upwards?|uptilt|above"
_VERTICAL, _HORIZONTAL = r"vert\w*|v|vbw|el|elev\w*", r"hor\w*|h|hbw|az|azim\w*"
_LOWER, _UPPER = r"lower|start|bottom", r"upper|stop|top"
_EIRPS = "eirp_dbm eirp_dbm_per_mhz"
_POWERS = f"power_dbm min_power_dbm back_power_dbm {_EIRPS}"

_RULES = (
    _Rule("lat", _LONGITUDE, "a longitude", "Read it as {end}lon", _LATITUDE),
    _Rule("lon", _LATITUDE, "a latitude", "Read it as {end}lat", _LONGITUDE),
    _Rule("lat lon", "eastings?|northings?|utm", "a place on a grid", "Use {end}x_m and {end}y_m"),
    _Rule("x_m y_m", r"lat|lon|lng|l(at|ong)itud\w*", "degrees", "Use {end}lat and {end}lon"),
    _Rule("x_m", "northings?", "a distance north", "Read it as {end}y_m"),
    _Rule("y_m", "eastings?", "a distance east", "Read it as {end}x_m"),
    _Rule(" ".join(HEIGHT_COLUMNS), "depth|below", "a depth", "Give heights"),
    _Rule(
        "azimuth_deg",
        r"\w*magn[eé]t\w*|mag|magn|mag(az|bear|head)\w*|compass|mn|missweisend\w*|(°|deg) m",
        "a magnetic bearing",
        "Add the declination, to give it from true north",
    ),
    _Rule(
        "azimuth_deg",
        r"ccw|(anti|counter) ?clockwise|(from|of) (the )?(south|east|west|x)|relative(?! to)",
        "a bearing that is not clockwise from north",
        "Convert it",
    ),
    _Rule(
        "azimuth_deg", r"\w*tilt|elevation|beam ?width", "another angle", "Map the bearing", "az.*"
    ),
    _Rule(
        "tx_azimuth_deg", "back|reverse|reciprocal", "the bearing back", "Read it as rx_azimuth_deg"
    ),
    _Rule("elevation_deg", _DOWN, "an angle downwards", "Read it as {end}downtilt_deg", _UP),
    _Rule(
        "downtilt_deg",
        rf"{_UP}|el|elev\w*",
        "an angle upwards",
        "Read it as {end}elevation_deg",
        _DOWN,
    ),
    _Rule("elevation_deg downtilt_deg", "zenith|nadir", "an angle from the vertical", "Convert it"),
    _Rule(
        "beamwidth_deg",
        _VERTICAL,
        "a vertical beamwidth",
        "Read it as {end}vertical_beamwidth_deg",
        _HORIZONTAL,
    ),
    _Rule(
        "vertical_beamwidth_deg",
        _HORIZONTAL,
        "a horizontal beamwidth",
        "Read it as {end}beamwidth_deg",
        _VERTICAL,
    ),
    _Rule(
        "beamwidth_deg vertical_beamwidth_deg bandwidth_mhz",
        r"(half|semi)(?! power| duplex)|half(beam|band|width|angle)\w*",
        "half of a width",
        "Double it",
    ),
    _Rule("gain_dbi", "loss|losses|attenuation", "a loss", "Map the antenna's gain", "gain"),
    _Rule("gain_dbi", "dipole", "a gain over a dipole", "Put dBd in the header", "dbd|dbi"),
    _Rule(
        "gain_dbi front_to_back_db min_sinr_db loss_db attenuation_db",
        "linear|lin|numeric|times",
        "a plain ratio",
        "Convert it to dB",
    ),
    _Rule(_EIRPS, r"\w*conducted\w*", "the power into the antenna", "Read it as power_dbm"),
    _Rule(
        _EIRPS,
        r"cond|tpo|output|pout|input|into|feed|connector|port|trp|total radiated|pa|amplifier"
        r"|transmitter (power|pwr)|transmiss?or|[eé]metteur",
        "the power into the antenna",
        "Read it as power_dbm",
        r"e?irp|erp|pire|(?<!total )radiated",
    ),
    _Rule("eirp_dbm_per_mhz", "total", "a total", "Read it as eirp_dbm", "[kmg]?hz|psd|density"),
    _Rule(
        _POWERS,
        r"rssi|rsl|rsrp|received|sensitivity|consum\w*|supply",
        "no transmitter's power",
        "Map the power that is sent",
    ),
    _Rule(
        _POWERS,
        r"(per|/) (port|chain|branch|element|pol\w*|subcarrier|re)|epre|reference signal",
        "a part of the power",
        "Give the total",
    ),
    _Rule(
        "noise_dbm",
        r"figure|factor|nf|temp\w*|sensitivity|threshold",
        "something other than the power of the noise",
        "Give the noise in dBm, or read a noise figure as noise_figure_db",
    ),
    _Rule(
        "max_interference_dbm",
        r"[ict] / [in]|inr|ratio|margin|e?pfd|flux|field|sensitivity",
        "something other than a power of interference",
        "Give the cap in dBm at the receiver",
        "dbm|dbw",
    ),
    _Rule(
        "min_sinr_db",
        r"eb ?(/ )?n ?[o0]|i / [nc]|inr|margin|sensitivity",
        "another ratio",
        "Give the signal over noise and interference",
        "sinr|snr",
    ),
    _Rule(
        "center_mhz",
        f"{_LOWER}|{_UPPER}|edge",
        "an edge of the range",
        "Use low_mhz and high_mhz",
        "cent(er|re|ral)|carrier",
    ),
    _Rule("low_mhz high_mhz", "cent(er|re|ral)|mid", "a centre", "Read it as center_mhz", "edge"),
    _Rule("low_mhz", f"{_UPPER}|high", "the upper edge", "Read it as high_mhz", f"{_LOWER}|low"),
    _Rule("high_mhz", f"{_LOWER}|low", "the lower edge", "Read it as low_mhz", f"{_UPPER}|high"),
    _Rule(
        "offset_mhz", "cent(er|re)|carrier", "from the centre", "Give it from the channel's edge"
    ),
    _Rule("radius_m", "diameter|width|across", "twice a radius", "Halve it", "radius"),
    _Rule("indoor", "outdoors?|outside", "the opposite", "Invert it", "indoors?|inside"),
    _Rule("noise_figure_db", r"factor|temp\w*", "no noise figure", "Give it in dB", "db"),
    _Rule("cap_probability", r"exceed\w*|outage|risk", "the opposite", "Give 1 less it", "not"),
    _Rule("duty_cycle", "idle|off|silent", "the time off air", "Give the share on air", "on"),
    _Rule("two_way", "simplex|one ?way|unidirectional", "the opposite", "Invert it", "duplex|two"),
    _Rule("loss_db", "rssi|rsl|received", "a received power", "Read it as rssi_dbm", "loss"),
    _Rule("rssi_dbm", "rsrp|rsrq|snr|sinr", "not all of the power received", "Give the RSSI"),
)


def contradiction(column: str, header: str) -> str:
    """Why a header cannot be read as `column`, as a phrase to follow it. Empty if it can."""
    end = column[:3] if column.startswith(("tx_", "rx_")) else ""
    name = column.removeprefix(end)
    if name in HEIGHT_COLUMNS and (cause := _of_a_height(name, header, end)):
        return cause
    words = _plain_words(header)
    for rule in _RULES:
        if (
            not {name, column}.isdisjoint(rule.columns.split())
            and re.search(rf"(?<!\w)({rule.said})\b", words)
            and not (rule.unless and re.search(rf"\b({rule.unless})\b", words))
        ):
            return f"is {rule.meaning}, so it cannot be {column}. {rule.remedy.format(end=end)}"
    return ""


def _of_a_height(name: str, header: str, end: str) -> str:
    if other := other_reference(header):
        return (
            f"is a height above {other}, which is neither ground (AGL) nor sea level (AMSL). "
            "Give one of those"
        )
    said = height_reference(header)
    if said and said != REFERENCE_IN_NAME.get(name, said):
        return (
            f"is measured from {said.replace('_', ' ')}, so it cannot be {end}{name}. Read it as "
            f"{end}height_m"
        )
    return ""


def _plain_words(header: str) -> str:
    """The header's words, in which `negative down` and `-down` have become `up`, and the like."""
    words = " ".join(words_of(re.sub(r"(?i)(?<=[\s(\[/,])-\s*=?\s*(?=down|up)", "neg ", header)))
    negative = r"(?:neg|negative|minus)"
    for side, opposite in (r"down\w*", "up"), (r"up(?:wards?)?", "down"):
        words = re.sub(
            rf"\b({negative} (is |for )?{side}|{side} (is )?{negative})\b", opposite.upper(), words
        )
    return words.lower()
