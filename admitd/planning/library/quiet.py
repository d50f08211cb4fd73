"""Keeps a library call quiet: its warnings are collected, and any failure is one kind of error."""

from collections.abc import Iterator
from contextlib import contextmanager

from admitd.errors import CallError, PlanningError, SetupError
from admitd.notices import Listener, listening
from admitd.planning.inputs.tables import LinkOptions
from admitd.planning.library.keywords import Keywords
from admitd.planning.maps.base_map import BaseMap
from admitd.planning.search import Search
from admitd.planning.settings.band import BandSettings
from admitd.planning.settings.terrain import TerrainData

EVERY_KEYWORD = Keywords(BandSettings, TerrainData, LinkOptions, Search, BaseMap)


class _Collector(Listener):
    def __init__(self) -> None:
        self.warnings: list[str] = []

    def notice(self, text: str) -> None:
        self.warnings.append(EVERY_KEYWORD.reworded(text.removeprefix("Warning: ")))


@contextmanager
def quietly() -> Iterator[list[str]]:
    """Yields the list that the block's warnings go to. An error carries them as its notes."""
    collector = _Collector()
    try:
        with listening(collector):
            yield collector.warnings
    except (SetupError, CallError) as error:
        failure = PlanningError(EVERY_KEYWORD.reworded(str(error)))
        for line in *getattr(error, "__notes__", ()), *collector.warnings:
            failure.add_note(line)
        raise failure from None
