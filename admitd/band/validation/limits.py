"""The limits on the size of bands and batches, on the calls in progress, and on caches."""

import sys
from dataclasses import dataclass, fields

from admitd.errors import ResourceExhaustedError


@dataclass(frozen=True)
class Limits:
    """A daemon's limits. Each is set by the `serve` flag of the same name."""

    max_batch: int = 10_000
    max_grants: int = 200_000
    max_incumbents: int = 200_000
    max_path_losses: int = 2_000_000
    max_bands: int = 1_000
    max_message_mib: int = 64
    max_queue: int = 64
    max_solves: int = 64
    max_solve_mib: int = 4_096
    max_watchers: int = 1_000
    max_options: int = 200_000
    max_places: int = 2_000_000
    loss_cache_mib: int = 256
    elevation_cache_mib: int = 1_024

    def check(self, limit: str, count: int, what: str) -> None:
        """Raises if `count` is over the field named `limit`. `what` names the things counted."""
        if count > (most := getattr(self, limit)):
            flag = "--" + limit.replace("_", "-")
            raise ResourceExhaustedError(
                f"{count} {what} would pass the limit of {most} ({flag})",
                limit=flag,
                limit_value=most,
            )


UNLIMITED = Limits(*(sys.maxsize for each in fields(Limits) if each.name.startswith("max_")))
