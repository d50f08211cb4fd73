"""Compiles or loads every kernel, so that no call waits for the compiler.

`python -m admitd.server.warmup` fills Numba's cache ahead of the first start.
"""

from admitd.band.admission.batch import Batch
from admitd.band.admission.decisions import grant
from admitd.band.state.band_state import BandState
from admitd.band.validation.limits import Limits
from admitd.radio.tiles import carry_on
from admitd.records.v1.records_pb2 import Change
from admitd.solve import solve
from admitd.solve.warmup import warm_up as warm_up_solvers
from admitd.v1 import admission_pb2 as pb


def warm_up() -> None:
    warm_up_solvers()
    band = pb.Band(name="warm-up", frequency=pb.FrequencyRange(low_hz=1e9, high_hz=2e9))
    band.propagation.fixed_loss_db = 100
    band.defaults.power.base_dbm = band.defaults.min_sinr_db = 3
    band.defaults.noise_dbm = -120
    # Two links that exclude each other take every kernel of the physics.
    links = [
        pb.Link(id=name, transmitter=pb.Radio(id=f"{name}-tx"), receiver=pb.Radio(id=f"{name}-rx"))
        for name in "ab"
    ]
    request = pb.AdmitRequest(candidates=[pb.Candidate(link=link) for link in links])
    batch = Batch.of(BandState.absent().applied(Change(settings=band)), request, Limits())
    grant(batch, solve(batch.problem()).chosen, pb.AdmitResponse(), carry_on)


if __name__ == "__main__":
    warm_up()
