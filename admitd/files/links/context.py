"""The things outside a link file that its rows may refer to."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from admitd.files.links.channel_plans import ChannelPlan
from admitd.files.links.heights import Heights
from admitd.files.links.pattern_shelf import PatternShelf
from admitd.files.links.spellings import look
from admitd.files.tables.row import Row
from admitd.v1 import admission_pb2 as pb


@dataclass(frozen=True)
class Context:
    """The band, sites, channel plan and antenna patterns of one command, and its id prefix."""

    # Called only if a row needs it, so that a broken file is reported even with no daemon.
    band: Callable[[], pb.Band]
    patterns: PatternShelf
    heights: Heights
    prefix: str = ""
    sites: Mapping[str, Row] = field(default_factory=dict)
    channel_plan: ChannelPlan | None = None
    skip_outside_band: bool = False

    def site(self, name: str) -> Row | None:
        return self.sites.get(look(name)) if self.sites else None
