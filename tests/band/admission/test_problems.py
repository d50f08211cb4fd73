"""Large batches on many channels: what is kept apart, and that nothing is lost by it."""

import numpy as np
import pytest

from admitd.band import blocks
from admitd.band.admission import problems
from admitd.band.admission.batch import Batch
from admitd.band.admission.decisions import grant
from admitd.band.admission.problems import problem_of, solving_bytes
from admitd.band.admission.search import search
from admitd.band.loads import blocks_of, load_matrices
from admitd.band.validation.limits import Limits
from admitd.radio.tiles import carry_on
from admitd.solve import Algorithm, ChoiceProblem, Problem, solve
from admitd.solve.choices.bound import loads_on
from admitd.solve.choices.layout import lay_out
from admitd.v1 import admission_pb2 as pb
from tests.band.states import empty, plan_incumbents
from tests.support import builders
from tests.support.builders import candidate, changed, crowd, listener, mhz

CHANNELS = [mhz(low, low + 10) for low in range(3550, 3630, 10)]
BAND = builders.band("test", masks={"m": {"steps": [{"attenuation_db": 20}]}})
STATIONS = [listener("wide", 50, -40, cap_dbm=-62), listener("wider", 150, -60, cap_dbm=-62)]


def fixed(count):
    links = crowd(count, area_m2_each=100)
    return [candidate(changed(a, "frequency", CHANNELS[i % 8])) for i, a in enumerate(links)]


def listed(count):
    return [candidate(each, channels=CHANNELS) for each in crowd(count, area_m2_each=100)]


def on_range(offer, frequency):
    return candidate(changed(offer.link, "frequency", frequency), offer.weight or None)


SPANNING = {
    "band-wide": lambda i, offer: on_range(offer, mhz(3550, 3650)),
    "across an edge": lambda i, offer: on_range(offer, mhz(3555 + 10 * i, 3565 + 10 * i)),
    "emission mask": lambda i, offer: changed(offer, "link.emission_mask", "m"),
    "receiver mask": lambda i, offer: changed(offer, "link.receiver_mask", "m"),
}


def spanned(offers, kind):
    return [SPANNING[kind](i, offer) for i, offer in enumerate(offers[:7])] + offers[7:]


def batch_of(offers, *incumbents, **fields):
    state = plan_incumbents(empty(BAND), *incumbents).after if incumbents else empty(BAND)
    return Batch.of(state, pb.AdmitRequest(candidates=offers, **fields), Limits())


def decided(batch):
    """The response, once the band's own check has passed it."""
    return grant(search(batch, lambda: False), carry_on).response


def as_one_matrix(monkeypatch):
    monkeypatch.setattr(blocks, "MANY_LINKS", np.inf)
    monkeypatch.setattr(problems, "MANY_LINKS", np.inf)


@pytest.mark.parametrize("kind", SPANNING)
@pytest.mark.parametrize("offers", [lambda: fixed(4000), lambda: listed(500)])
def test_a_few_links_that_span_the_channels_do_not_double_the_memory(offers, kind):
    plain, mixed = batch_of(offers()), batch_of(spanned(offers(), kind))
    assert solving_bytes(mixed, Algorithm.AUTO) < 2 * solving_bytes(plain, Algorithm.AUTO)
    assert problem_of(mixed, mixed.open_rows).loads.storage.size < 1.3 * 8 * 500**2


def test_wide_and_masked_protected_links_keep_the_channels_apart():
    masked = listener("masked", 0, -50, cap_dbm=-80, frequency=mhz(3640, 3650), receiver_mask="m")
    batch = batch_of(fixed(1200), masked, *STATIONS)
    found = problem_of(batch, batch.open_rows).loads.blocks
    assert [len(block.protected) for block in found] == [3] * 8


@pytest.mark.parametrize("kind", SPANNING)
def test_blocks_and_bridges_hold_every_load_of_the_whole_matrix(kind):
    beyond = listener("beyond", 0, -30, cap_dbm=-95, frequency=mhz(3630, 3650))
    batch = batch_of(spanned(listed(150), kind), beyond, *STATIONS)
    loads = problem_of(batch, batch.open_rows).loads
    assert loads.bridged
    layout = lay_out(loads)
    among, on_protected = load_matrices(batch.contest, batch.open_rows)
    columns = [np.argmax(layout.protected_at == each) for each in range(on_protected.shape[1])]
    for found, expected in (layout.column, among), (np.array(columns), on_protected):
        np.testing.assert_allclose(loads_on(layout, found).T.clip(max=1e6), expected, rtol=1e-6)


@pytest.mark.parametrize(
    "batch",
    [
        lambda: batch_of(fixed(1200)),
        lambda: batch_of(fixed(1200), *STATIONS),
        lambda: batch_of(spanned(fixed(1200), "band-wide")),
        lambda: batch_of(
            spanned([changed(fixed(1)[0], "weight", 60), *fixed(1200)[1:]], "band-wide")
        ),
        lambda: batch_of(spanned(listed(150), "emission mask"), *STATIONS),
    ],
)
def test_keeping_channels_apart_loses_no_weight(batch, monkeypatch):
    apart = batch()
    assert len(problem_of(apart, apart.open_rows).loads.blocks) >= 8
    response = decided(apart)
    as_one_matrix(monkeypatch)
    whole = decided(batch())
    assert response.admitted_weight >= 0.995 * whole.admitted_weight
    assert response.upper_bound >= whole.admitted_weight


def test_first_fit_is_the_same_apart(monkeypatch):
    batch = batch_of(spanned(fixed(1200), "band-wide"), *STATIONS, algorithm="ALGORITHM_FIRST_FIT")
    assert isinstance(problem_of(batch, batch.open_rows), ChoiceProblem)
    apart = decided(batch)
    as_one_matrix(monkeypatch)
    assert apart.decisions == decided(batch).decisions


def test_a_papers_algorithm_takes_channels_apart_only_where_each_is_a_problem_of_its_own():
    ask = {"algorithm": "ALGORITHM_QOS_LP", "effort": "EFFORT_LOW"}
    for tied in (
        batch_of(fixed(1200), *STATIONS, **ask),
        batch_of(spanned(fixed(1200), "band-wide"), **ask),
    ):
        assert isinstance(problem_of(tied, tied.open_rows), Problem)
    together = [each.admitted for each in decided(batch_of(fixed(1200), **ask)).decisions]
    alone = [each.admitted for each in decided(batch_of(fixed(1200)[3::8], **ask)).decisions]
    assert together[3::8] == alone


def test_a_named_algorithm_takes_a_bridge_only_if_it_is_worth_what_it_shuts_out():
    for weight in 1, 500:
        wide = candidate(builders.pair("wide", 60, 60, power_dbm=30), weight)
        batch = batch_of([wide, *listed(150)])
        solution = solve(problem_of(batch, batch.open_rows), Algorithm.GREEDY)
        assert (0 in solution.chosen) == (weight > 1)


def test_a_thousand_narrow_channels_make_few_blocks():
    channels = [mhz(3550 + i / 16, 3550 + (i + 1) / 16) for i in range(1200)]
    batch = batch_of([on_range(*each) for each in zip(fixed(1200), channels, strict=True)])
    assert 32 <= len(blocks_of(batch.contest, batch.open_rows).links) <= 65
