"""Loss over terrain, by the Irregular Terrain Model, and the elevation data that it may use."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

import numpy as np

from admitd.errors import FailedPreconditionError, SetupError
from admitd.radio.antennas.shapes import FLAT_BEAM
from admitd.radio.ends import as_rows, is_present
from admitd.radio.fading import TERRAIN_CHANCES, TERRAIN_DEVIATES, Fading
from admitd.radio.loss.path_loss import FreeSpace, PathLoss, free_space_loss_at_1m_db
from admitd.radio.terrain import ElevationData, LossCache, TerrainPaths, TerrainSettings
from admitd.radio.terrain.rules import SHORTEST_M
from admitd.radio.units import Floats, Mask, Records

# A radio counts as at least this far above the ground.
_LEAST_HEIGHT_M = 1.0


@dataclass(frozen=True)
class TerrainLoss(PathLoss):
    """One data set under one band's settings. Radios must stand on the data, or on open sea."""

    digest: str
    settings: TerrainSettings
    data: ElevationData = field(repr=False, compare=False)
    paths: TerrainPaths = field(repr=False, compare=False)

    pair_cost: ClassVar[float] = 2_000.0
    # As on the long paths that add up at a sensitive receiver.
    own_spread_db: ClassVar[float] = 10.0

    def interference_db(self, transmitters: Records, receivers: Records, shares: Floats) -> Floats:
        places = as_rows(transmitters["place"]), as_rows(receivers["place"])
        return self.paths.interference_db(*places, shares > 0)

    def signal_db(self, transmitters: Records, receivers: Records) -> Floats:
        loss_db, whole = (
            np.zeros(len(transmitters)),
            is_present(transmitters) & is_present(receivers),
        )
        places = as_rows(transmitters["place"][whole]), as_rows(receivers["place"][whole])
        loss_db[whole] = self.paths.signal_db(*places)
        return loss_db.reshape(-1, 1)

    def rule(self, transmitter: Records, receiver: Records, *, own: bool) -> str:
        places = as_rows(transmitter["place"])[0], as_rows(receiver["place"])[0]
        return self.paths.describe(*places, signal=own)

    def free_space_nearby(self) -> FreeSpace:
        return FreeSpace(SHORTEST_M, free_space_loss_at_1m_db(self.settings.frequency_hz))

    def variation(
        self, transmitters: Records, receivers: Records, heard: Mask, probable: Mask
    ) -> Fading | None:
        if not (wanted := heard & probable).any():
            return None
        places = as_rows(transmitters["place"]), as_rows(receivers["place"])
        # The horizons come from the same profiles, and so are worked out and kept now.
        horizons_wanted = self._horizons_wanted(transmitters, receivers, wanted)
        index, factors = self.paths.variation(*places, wanted, horizons_wanted, TERRAIN_DEVIATES)
        return Fading(index, factors, TERRAIN_CHANCES)

    def _horizons_wanted(
        self, transmitters: Records, receivers: Records, wanted: Mask
    ) -> tuple[Mask, Mask]:
        """The pairs that need the horizon at the transmitter, and at the receiver."""
        return np.zeros_like(wanted), np.zeros_like(wanted)

    def heights_m(self, coordinates: Floats, from_ground: Mask) -> tuple[Floats, Floats]:
        ground_m, height_m = np.nan_to_num(self.ground_m(coordinates)), coordinates[:, 2]
        above_m = np.maximum(np.where(from_ground, height_m, height_m - ground_m), _LEAST_HEIGHT_M)
        return ground_m + above_m, above_m

    def ground_m(self, coordinates: Floats) -> Floats:
        """Under rows that begin with a latitude and a longitude. NaN in a gap, or for none."""
        ground_m, placed = np.full(len(coordinates), np.nan), ~np.isnan(coordinates[:, 0])
        ground_m[placed] = self.data.ground_m(coordinates[placed, 0], coordinates[placed, 1])
        return ground_m


@dataclass(frozen=True)
class TerrainLossWithHorizons(TerrainLoss):
    """The same losses, where an antenna also counts with its gain toward its horizon."""

    def interference_and_horizons(
        self, transmitters: Records, receivers: Records, shares: Floats
    ) -> tuple[Floats, Floats]:
        if not (transmitters["shape"].any() or receivers["shape"].any()):
            return super().interference_and_horizons(transmitters, receivers, shares)
        places, wanted = (as_rows(transmitters["place"]), as_rows(receivers["place"])), shares > 0
        horizons_wanted = self._horizons_wanted(transmitters, receivers, wanted)
        return self.paths.interference_and_horizons(*places, wanted, horizons_wanted)

    def _horizons_wanted(
        self, transmitters: Records, receivers: Records, wanted: Mask
    ) -> tuple[Mask, Mask]:
        # A flat beam has one gain at every elevation, so its horizons need no room in the cache.
        senders, hearers = (ends["shape"] != FLAT_BEAM for ends in (transmitters, receivers))
        return wanted & senders[:, None], wanted & hearers


class TerrainLibrary:
    """The elevation data sets that a daemon was given, by name, and the losses kept over them."""

    def __init__(
        self,
        paths: Mapping[str, Path],
        losses_mib: int,
        heights_mib: int,
        stored: Collection[tuple[str, str]] = (),
    ) -> None:
        """Raises SetupError for data that cannot be read.

        Args:
            heights_mib: The memory for each data set's heights.
            stored: The name and the digest of each data set that a stored band is on.
        """
        self.datasets: dict[str, ElevationData] = {}
        # By name and digest: data sets as 0.2.0 read them, with files that hold no true heights.
        # Only the bands that it stored on them still use them.
        self.unscreened: dict[tuple[str, str], ElevationData] = {}
        self._faults: dict[str, str] = {}
        for name, path in paths.items():
            self._open(name, path, heights_mib * 2**20, {d for n, d in stored if n == name})
        self.cache = LossCache(losses_mib * 2**20)
        # A library user's own model, which then stands in for every band's. Never a daemon's.
        self.own_loss: PathLoss | None = None

    def loss(
        self, name: str, digest: str, settings: TerrainSettings, *, horizons: bool
    ) -> TerrainLoss:
        """Raises unless the data set is here and, if a digest is given, has those contents."""
        data = self.unscreened.get((name, digest)) or self.datasets.get(name)
        if data is None and name in self._faults:
            raise FailedPreconditionError(self._faults[name])
        if data is None:
            wanted = f" with the digest {digest}" if digest else ""
            have = ", ".join(f"{n!r} ({each.digest})" for n, each in self.datasets.items())
            raise FailedPreconditionError(
                f"the terrain data set {name!r}{wanted} is missing; give it with --terrain"
                f" {name}=PATH. This daemon has: {have or 'none'}"
            )
        if digest and digest != data.digest:
            raise FailedPreconditionError(
                f"the terrain data set {name!r} has the digest {data.digest} here, but the band"
                f" names {digest}"
            )
        kind = TerrainLossWithHorizons if horizons else TerrainLoss
        return kind(data.digest, settings, data, TerrainPaths(data, settings, self.cache))

    def _open(self, name: str, path: Path, max_bytes: int, stored_digests: set[str]) -> None:
        try:
            self.datasets[name] = ElevationData(path, max_bytes)
            stored_digests.discard(self.datasets[name].digest)
        except SetupError as error:
            self._faults[name] = f"--terrain {name}: {error}"
        if stored_digests:
            with suppress(SetupError):
                data = ElevationData(path, max_bytes, screened=False)
                if data.digest in stored_digests:
                    self.unscreened[name, data.digest] = data
                    return
        if name in self._faults:
            raise SetupError(self._faults[name])
