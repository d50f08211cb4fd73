"""From a band's settings to the model that the physics computes with."""

from dataclasses import fields

from admitd.radio.antennas.patterns import Cut, Patterns
from admitd.radio.loss.co_siting import CoSiting
from admitd.radio.loss.corrections import Corrections
from admitd.radio.loss.known import KnownLosses
from admitd.radio.loss.path_loss import PathLoss, free_space_loss_at_1m_db
from admitd.radio.loss.power_law import PowerLaw
from admitd.radio.loss.terrain import TerrainLibrary
from admitd.radio.model import Model
from admitd.radio.spectrum import Masks
from admitd.radio.terrain import TerrainSettings
from admitd.v1 import admission_pb2 as pb


def model_of(band: pb.Band, known: KnownLosses, terrain: TerrainLibrary) -> Model:
    """For valid settings. Raises FailedPreconditionError if their elevation data is not at hand."""
    propagation, corrections, co_siting = band.propagation, Corrections(), None
    if not propagation.HasField("fixed_loss_db"):
        scaled_from_hz = centre_hz(band) if propagation.scale_with_frequency else 0.0
        corrections = Corrections(scaled_from_hz, propagation.absorption_db_per_km)
    if propagation.HasField("co_siting"):
        co_siting = CoSiting(propagation.co_siting.radius_m, propagation.co_siting.isolation_db)
    cuts = {
        name: (_cut(pattern.horizontal), _cut(pattern.vertical), _cut(pattern.off_axis))
        for name, pattern in band.antenna_patterns.items()
    }
    steps = {
        name: [(step.offset_hz, step.attenuation_db) for step in mask.steps]
        for name, mask in band.masks.items()
    }
    path_loss = terrain.own_loss or _path_loss(band, terrain)
    tables = Patterns(cuts), Masks(steps)
    return Model(path_loss, corrections, co_siting, known, *tables, propagation.spread_db)


def same_physics(one: pb.Band, other: pb.Band) -> bool:
    """Whether two bands' settings agree in all that `model_of` reads."""
    fields = "frequency", "propagation", "antenna_patterns", "masks"
    return all(getattr(one, field) == getattr(other, field) for field in fields)


def centre_hz(band: pb.Band) -> float:
    return (band.frequency.low_hz + band.frequency.high_hz) / 2


def power_law(band: pb.Band) -> PowerLaw:
    """The band's power law, with its defaults."""
    law = band.propagation.power_law
    return PowerLaw(
        law.reference_loss_db
        if law.HasField("reference_loss_db")
        else free_space_loss_at_1m_db(centre_hz(band)),
        law.exponent,
        law.min_distance_m if law.HasField("min_distance_m") else 1.0,
    )


def _path_loss(band: pb.Band, terrain: TerrainLibrary) -> PathLoss:
    match band.propagation.WhichOneof("model"):
        case "power_law":
            return power_law(band)
        case "fixed_loss_db":
            return PowerLaw(band.propagation.fixed_loss_db)
        case "terrain":
            given = band.propagation.terrain
            settings, horizons = _terrain_settings(band), given.gain_toward_horizon
            return terrain.loss(given.dataset, given.dataset_digest, settings, horizons=horizons)
    raise ValueError("the band has no propagation model")


def _terrain_settings(band: pb.Band) -> TerrainSettings:
    """Its fields have the names and the defaults of those in the message that shape a loss."""
    names, stated = (
        {field.name for field in fields(TerrainSettings)},
        band.propagation.terrain.ListFields(),
    )
    return TerrainSettings(
        centre_hz(band), **{f.name: value for f, value in stated if f.name in names}
    )


def _cut(cut: pb.Cut) -> Cut:
    return list(cut.angles_deg), list(cut.attenuations_db)
