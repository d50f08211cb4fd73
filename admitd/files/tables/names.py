"""Works out which admitd column a header or an option names, whatever unit it includes."""

import re
from functools import lru_cache
from typing import NamedTuple

from admitd.files.columns import POWER_COLUMNS, Schema
from admitd.files.formats.grid import header_key
from admitd.files.quantities import HERTZ
from admitd.files.tables.layout import Flag
from admitd.files.values.header_units import UNIT_WORDS, UnitError, header_measure, words_of

_OUR_UNIT = re.compile(r"_(dbm|dbi|db|deg|mhz|m)$")
_BETWEEN_UNITS = frozenset(["in", "per", "/", "erp", "eirp", "agl", "amsl", "asl", "msl"])
_LONGEST_HEADER = 200
_SYNONYMS = {
    "lat": ["latitude"],
    "lon": ["longitude", "long", "lng"],
    "duplex_spacing_mhz": ["duplex_mhz"],
    "channels": ["channels_mhz"],
    "time_zone": ["tz"],
    **{
        f"{edge}_time": [
            f"{word}_{noun}_{zone}"
            for word in words.split()
            for noun in ("", "time", "at", "datetime", "timestamp")
            for zone in ("", "utc", "gmt", "z", "local")
        ]
        for edge, words in (
            ("start", "start starts begin begins dtstart valid_from"),
            ("end", "end ends stop until dtend valid_to valid_until"),
        )
    },
}


class Name(NamedTuple):
    """An admitd column. `exact` is true if it was spelt as in the manual, not with another unit."""

    column: str
    exact: bool


class Names:
    """Recognises the headers of one kind of table: admitd's names, and those from `--column`."""

    def __init__(self, schema: Schema, renames: list[Flag]) -> None:
        self._schema = schema
        self._exact = {header_key(s): column for column in schema for s in _spellings(column)}
        self._stems = {
            header_key(_OUR_UNIT.sub("", column)): column
            for column, quantity in schema.items()
            if quantity and quantity.units and not quantity.per_hz
        }
        if "eirp" in self._stems:
            self._stems["erp"] = self._stems["eirp"]
        self.renames = [(name.column, flag) for flag in renames if (name := self.own(flag.name))]
        self.columns_of = lru_cache(maxsize=4096)(self._columns_of)

    def own(self, header: str) -> Name | None:
        """The column that a header names without `--column`. `Power (W)` names `power_dbm`."""
        key = header_key(header)
        if key in self._exact:
            return Name(self._exact[key], exact=True)
        if len(header) > _LONGEST_HEADER or not key.startswith(tuple(self._stems)):
            return None
        words, unbracketed = words_of(header), words_of(re.split(r"[(\[{]", header)[0])
        for length in range(len(words) - 1, 0, -1):
            if column := self._stems.get("".join(words[:length])):
                quantity = self._schema[column]
                assert quantity
                if all(_is_part_of_a_unit(w) or w in quantity.units for w in unbracketed[length:]):
                    try:
                        is_ours = header_measure(header, quantity).unit is not None
                    except UnitError as error:
                        is_ours = not error.other_thing or column in POWER_COLUMNS
                    return Name(column, exact=False) if is_ours else None
        return None

    def _columns_of(self, header: str) -> list[str]:
        """The columns that a header stands for. A number is probably data, so gives none."""
        key = header_key(header)
        if key.isdecimal():
            return []
        columns = [
            column
            for column, flag in self.renames
            if key and key in map(header_key, [flag.value, *flag.value.split("+")])
        ]
        name = self.own(header)
        return [*columns, name.column] if name else columns


def _spellings(column: str) -> list[str]:
    if column.endswith("_mhz") and not column.endswith("_per_mhz"):
        return [column.removesuffix("mhz") + unit for unit in HERTZ] + _SYNONYMS.get(column, [])
    return [column, *_SYNONYMS.get(column, [])]


def _is_part_of_a_unit(word: str) -> bool:
    return word in UNIT_WORDS or word in _BETWEEN_UNITS or word.startswith("db") or word.isdecimal()
