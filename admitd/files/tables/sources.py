"""Matches our columns with a file's, and works out the unit of each."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from admitd.files.columns import POWER_COLUMNS, Schema
from admitd.files.formats.grid import Line, header_key
from admitd.files.input_error import InputError
from admitd.files.tables.companions import Companions
from admitd.files.tables.coordinates import Neighbours
from admitd.files.tables.heading import Heading
from admitd.files.tables.layout import Flag
from admitd.files.tables.meanings import contradiction
from admitd.files.tables.names import Name, Names
from admitd.files.values.header_units import (
    UNIT_WORDS,
    UnitError,
    header_measure,
    says_erp,
    words_of,
)
from admitd.files.values.units import Measure, Quantity
from admitd.notices import note

_UNIT_HEADERS = "unit", "units", "uom", "einheit", "unité"


@dataclass(frozen=True)
class Source:
    """The place of one admitd column in a file, and the unit of its numbers."""

    # More than one for a coordinate that is split, with the degrees first.
    indexes: tuple[int, ...]
    header: str
    measure: Measure = Measure()  # noqa: RUF009 (a tuple)
    # The columns in which each row gives its own unit.
    unit_indexes: tuple[int, ...] = ()


class Matcher:
    """Finds each of our columns in the table `name`, whose first rows are `sample`."""

    def __init__(
        self, name: str, schema: Schema, names: Names, heading: Heading, sample: Sequence[Line]
    ) -> None:
        self._name, self._schema, self._names = name, schema, names
        self._heading, self._sample = heading, sample
        self._captions = heading.captions

    def sources(self, units: Sequence[Flag]) -> dict[str, Source]:
        """Finds each admitd column, with its unit. `units` are the uses of `--unit`."""
        sources, spellings = self._located()
        stated = [(name.column, flag) for flag in units if (name := self._names.own(flag.name))]
        taken = {index for source in sources.values() for index in source.indexes}
        for column, source in sources.items():
            if cause := contradiction(column, source.header):
                raise InputError(f"{self._name}: {source.header} {cause}")
            if quantity := self._schema[column]:
                flags = [flag for name, flag in stated if name == column]
                sources[column] = replace(
                    source,
                    measure=self._measure(column, source, spellings.get(column), flags),
                    unit_indexes=self._unit_columns(source, quantity, taken),
                )
        self._join_coordinates(sources, taken)
        self._add_companions(sources, spellings)
        _read_s_as_south(sources)
        return sources

    def twins(self, sources: dict[str, Source]) -> dict[str, Source]:
        """Finds unread columns that repeat a read one, as `EIRP (W)` may repeat `eirp_dbm`.

        A column that `--column` chose has no twin, since the user has said which one counts.
        """
        chosen = {column for column, flag in self._names.renames}
        if chosen.intersection(POWER_COLUMNS):
            chosen.update(POWER_COLUMNS)
        twins = {}
        for index, header in self.unread(sources).items():
            name = self._names.own(header)
            if name and name.column not in chosen and (quantity := self._schema[name.column]):
                plain = {*name.column.split("_"), *UNIT_WORDS, *quantity.units, "erp", "in"}
                if plain.issuperset(words_of(header)):
                    with suppress(UnitError):
                        twins[name.column] = Source(
                            (index,), header, header_measure(header, quantity)
                        )
        return twins

    def unread(self, sources: dict[str, Source]) -> dict[int, str]:
        used = {index for s in sources.values() for index in s.indexes + s.unit_indexes}
        return {i: header for i, header in enumerate(self._captions) if header and i not in used}

    def _add_companions(self, sources: dict[str, Source], mapped: dict[str, str]) -> None:
        companions = Companions(self.unread(sources), self._sample)
        for column, source in list(sources.items()):
            found = companions.of(column, source.indexes[0], source.header)
            if found and found[0] not in sources and found[0] not in mapped:
                ours, index = found
                sources[ours] = Source((index,), self._captions[index])
                note(f"{self._name}: {self._captions[index]} is read as {ours}.")

    def mapped_indexes(self, flag: Flag) -> list[int]:
        """The columns that a `--column` names: one, or for `Deg+Min+Sec` one of each."""
        if found := self._heading.indexes(flag.value):
            return [self._only(found, flag.name)]
        name = self._names.own(flag.name)
        parts = [self._heading.indexes(part) for part in flag.value.split("+")]
        if name and name.column.endswith(("lat", "lon")) and all(parts):
            return [self._only(found, flag.name) for found in parts]
        return []

    def _located(self) -> tuple[dict[str, Source], dict[str, str]]:
        """Finds the columns, without units. Also returns the names that `--column` gave them."""
        mapped: dict[str, list[int]] = {}
        spellings: dict[str, str] = {}
        for column, flag in self._names.renames:
            # `--column id=` leaves a column unread.
            if (indexes := self.mapped_indexes(flag)) or not flag.value:
                mapped[column], spellings[column] = indexes, flag.name
        sources = {c: Source(tuple(i), self._captions[i[0]]) for c, i in mapped.items() if i}
        taken = {index for indexes in mapped.values() for index in indexes}
        found: dict[Name, list[int]] = {}
        for index, (header, caption) in enumerate(
            zip(self._heading.headers, self._captions, strict=True)
        ):
            name = self._names.own(header) or self._names.own(caption)
            if name and name.column not in mapped and (name.exact or index not in taken):
                found.setdefault(name, []).append(index)
        named = {*sources, *(column for column, exact in found if exact)}
        for (column, exact), indexes in found.items():
            # `Power (W)` gives way to a column that the user or the manual has named.
            if exact or named.isdisjoint(POWER_COLUMNS if column in POWER_COLUMNS else [column]):
                index = self._only(indexes, column)
                sources[column] = Source((index,), self._captions[index])
        return sources, spellings

    def _only(self, indexes: list[int], column: str) -> int:
        if len(indexes) > 1:
            both = " and ".join(f"{self._captions[i]} (column {i + 1})" for i in indexes)
            raise InputError(f"{self._name}: {both} both give {column}. Rename or remove one")
        return indexes[0]

    def _measure(
        self, column: str, source: Source, spelling: str | None, stated: Sequence[Flag]
    ) -> Measure:
        """A column's unit: from `--unit`, or the header, or else a name such as `low_hz`."""
        quantity = self._schema[column]
        assert quantity
        try:
            measure = header_measure(source.header, quantity)
        except UnitError as error:
            if not stated:
                raise InputError(
                    f"{self._name}: the unit of {source.header} is not understood ({error}). "
                    f"State it with --unit {column}=UNIT, from: {quantity.unit_names()}"
                ) from None
            measure = Measure(is_erp=says_erp(source.header) if quantity.is_power else None)
        if spelling and header_key(spelling) != header_key(column):
            measure = measure.over(spelt_measure(spelling, quantity))
        for flag in stated:
            try:
                measure = quantity.measure(flag.value).over(measure)
            except ValueError as error:
                raise InputError(f"{flag}: {error}") from None
        return measure

    def _unit_columns(self, source: Source, quantity: Quantity, taken: set[int]) -> tuple[int, ...]:
        """The columns that give a row's own unit, such as `EIRP_UNIT` or `Unit` beside `EIRP`."""
        if not quantity.units or quantity.hemispheres:
            return ()
        own = words_of(source.header)
        found = []
        for index, caption in enumerate(self._captions):
            *words, last = words_of(caption) or [""]
            is_next = index == source.indexes[0] + 1 and set(words) <= set(own)
            if index in taken or not (is_next or tuple(words) == own):
                continue
            cells = {line.cell(index) for line in self._sample} - {""}
            holds_units = any(_is_unit(cell, quantity) for cell in cells)
            if (
                (last in _UNIT_HEADERS and (words or holds_units))
                or (holds_units and last in ("type", "ref", "reference"))
                or (is_next and holds_units and not self._heading.line_count)
            ):
                found.append(index)
        return tuple(found)

    def _join_coordinates(self, sources: dict[str, Source], taken: set[int]) -> None:
        neighbours = Neighbours(self._captions, self._sample, taken)
        for end in "tx_", "rx_", "":
            columns = {
                axis: end + name
                for axis, name in (("NS", "lat"), ("EW", "lon"))
                if end + name in sources and len(sources[end + name].indexes) == 1
            }
            indexes = {axis: sources[column].indexes[0] for axis, column in columns.items()}
            for axis, others in neighbours.parts(indexes).items():
                source = sources[columns[axis]]
                sources[columns[axis]] = replace(source, indexes=(*source.indexes, *others))
                if others:
                    parts = ", ".join(self._captions[i] or f"column {i + 1}" for i in others)
                    note(f"{self._name}: {source.header} is joined with {parts}.")
                elif (stray := neighbours.stray_hemisphere(indexes[axis], axis)) is not None:
                    note(
                        f"{self._name}: {self._captions[stray]} may be the hemisphere of "
                        f"{source.header}, and is not read. If it is, use --column "
                        f"'{columns[axis]}={source.header}+{self._captions[stray]}'."
                    )


def _read_s_as_south(sources: dict[str, Source]) -> None:
    """Reads the S of `Lat S` as south, unless the longitude's header has one too (`lon_s`)."""
    for end in "tx_", "rx_", "":
        lat, lon = sources.get(f"{end}lat"), sources.get(f"{end}lon")
        if lat and lon and not lat.measure.side:
            words = set(words_of(lat.header)) - set(words_of(lon.header))
            if "s" in words and {"n", "m", "north"}.isdisjoint(words_of(lat.header)):
                sources[f"{end}lat"] = replace(lat, measure=lat.measure._replace(side="south"))


def spelt_measure(spelling: str, quantity: Quantity) -> Measure:
    """The unit in a flag's name for a column, such as `power_w`."""
    try:
        return header_measure(spelling, quantity)
    except UnitError as error:
        raise InputError(f"the unit of {spelling} is not understood ({error})") from None


def _is_unit(text: str, quantity: Quantity) -> bool:
    try:
        quantity.measure(text)
    except ValueError:
        return False
    return True
