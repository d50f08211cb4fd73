"""Compiles or loads the kernels, so that no call waits for the compiler.

`python -m admitd.server.warmup` fills Numba's cache with all of them, ahead of the first start.
"""

from admitd.band.admission.batch import Batch
from admitd.band.admission.decisions import grant
from admitd.band.admission.search import search
from admitd.band.state.band_state import BandState
from admitd.band.validation.limits import Limits
from admitd.band.validation.validity import check_link
from admitd.compile.compiling import compiling
from admitd.radio.terrain import warm_up as warm_up_terrain
from admitd.radio.tiles import carry_on
from admitd.records.v1.records_pb2 import Change, StoredLink
from admitd.solve.warmup import warm_up as warm_up_solvers
from admitd.solve.warmup import warm_up_choices
from admitd.v1 import admission_pb2 as pb


def warm_up() -> None:
    """Compiles the basic kernels: the solvers, the power law, known losses and flat beams."""
    # The physics comes first, as a second process may be compiling the search meanwhile.
    _admit_two_rivals(pb.Band(), pb.Antenna(beamwidth_deg=60))
    warm_up_solvers()


def warm_up_the_rest() -> None:
    """Compiles the kernels that only some bands need, except those of terrain."""
    band = pb.Band(masks={"mask": pb.Mask(steps=[pb.MaskStep(attenuation_db=30)])})
    band.propagation.scale_with_frequency = True
    band.propagation.co_siting.isolation_db = 60
    _admit_two_rivals(band, pb.Antenna(vertical_beamwidth_deg=10))
    warm_up_choices()
    _protect_an_area()


def _protect_an_area() -> None:
    """Compiles the kernels for areas, sweeps and cap probabilities, on a small example."""
    band = pb.Band(name="warm-up", frequency=pb.FrequencyRange(low_hz=1e9, high_hz=2e9))
    band.propagation.power_law.exponent = band.propagation.spread_db = 2
    corners = pb.LocalPoint(), pb.LocalPoint(x_m=1), pb.LocalPoint(y_m=1)
    area, antenna = (
        pb.Area(local_corners=corners, spacing_m=1),
        pb.Antenna(beamwidth_deg=9, sweep_deg=2),
    )
    radio = pb.Radio(local=corners[0], area=area, antenna=antenna)
    radar = pb.Link(id="radar", receiver=radio, max_interference_dbm=0, cap_probability=0.9)
    sector = pb.Link(id="sector", transmitter=radio, receiver=radio, min_sinr_db=0, noise_dbm=0)
    radar.frequency.CopyFrom(band.frequency)
    sector.frequency.CopyFrom(band.frequency)
    check_link(radar, band, incumbent=True)
    added = [StoredLink(link=radar, incumbent=True), StoredLink(link=sector)]
    BandState.absent().applied(Change(settings=band, added=added))


def _admit_two_rivals(band: pb.Band, antenna: pb.Antenna) -> None:
    """Admits two links that exclude each other, to compile the kernels that `band` needs."""
    band.name, band.frequency.low_hz, band.frequency.high_hz = "warm-up", 1e9, 2e9
    band.propagation.power_law.exponent = 2
    band.defaults.power.base_dbm = band.defaults.min_sinr_db = 3
    band.defaults.noise_dbm = -120
    ends = [pb.Radio(local=pb.LocalPoint(x_m=x_m), antenna=antenna) for x_m in (0, 100)]
    links = [pb.Link(id=name, transmitter=ends[0], receiver=ends[1]) for name in "ab"]
    request = pb.AdmitRequest(candidates=[pb.Candidate(link=link) for link in links])
    batch = Batch.of(BandState.absent().applied(Change(settings=band)), request, Limits())
    grant(search(batch, lambda: False), carry_on)


if __name__ == "__main__":
    with compiling() as compiler:
        compiler.expect("search")
        compiler.expect("choice_search")
        warm_up()
        warm_up_terrain()
        warm_up_the_rest()
