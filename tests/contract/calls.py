"""One band's RPCs in few words, and checks of how they fail."""

import contextlib
import itertools

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from admitd.v1 import admission_pb2 as pb
from tests.support import builders
from tests.support.reference import Physics, Scene

SERVICE = pb.DESCRIPTOR.services_by_name["AdmissionService"]
ALGORITHMS = [name for name, number in pb.Algorithm.items() if number]
# Only to end a test that hangs: far more than any call needs, so that none is cut short.
TIMEOUT_S = 240


@contextlib.contextmanager
def fails(code, *words):
    """The call inside must end with this status, and with a message that holds these words."""
    with pytest.raises(grpc.RpcError) as caught:
        yield
    assert caught.value.code().name == code, caught.value.details()
    for word in words:
        assert word in caught.value.details()


def health(channel, service="", timeout=TIMEOUT_S, **options):
    request = health_pb2.HealthCheckRequest(service=service)
    response = health_pb2_grpc.HealthStub(channel).Check(request, timeout=timeout, **options)
    return response.ServingStatus.Name(response.status)


def admitted(response):
    return [decision.link_id for decision in response.decisions if decision.admitted]


def outcomes(response):
    """Each decision as its Refusal without the prefix, or ADMITTED."""
    return [
        "ADMITTED" if d.admitted else pb.Refusal.Name(d.refusal).removeprefix("REFUSAL_")
        for d in response.decisions
    ]


def revoked(response):
    return sorted(revocation.link_id for revocation in response.revoked)


def verdict(response):
    """An AdmitResponse without what may differ between two runs: durations and the clock."""
    copy = builders.changed(builders.changed(response, "expire_time", None), "start_time", None)
    for stage in copy.stages:
        stage.ClearField("duration")
    return copy


def story(events):
    """Each event as its kind without the prefix, and its link's id."""
    return [f"{pb.EventKind.Name(e.kind).removeprefix('EVENT_KIND_')} {e.link_id}" for e in events]


def without_physics(statuses):
    """Copies of a listing's links, without the figures that a past listing lacks."""
    copies = [pb.LinkStatus.FromString(status.SerializeToString()) for status in statuses]
    for copy, field in itertools.product(copies, ["sinr_db", "budget_used", "impaired"]):
        copy.ClearField(field)
    return copies


def take(stream, count):
    return list(itertools.islice(stream, count))


class BandCalls:
    """Keywords are the request's fields, the fields of its WriteOptions, or `lease_s`."""

    def __init__(self, stub, name):
        self.stub = stub
        self.name = name

    def request(self, method, lease_s=None, **fields):
        names = fields.keys() & set(pb.WriteOptions.DESCRIPTOR.fields_by_name)
        if options := {name: fields.pop(name) for name in names}:
            fields["options"] = options
        if lease_s is not None:
            fields["lease"] = builders.seconds(lease_s)
        return getattr(pb, f"{method}Request")(**{"band": self.name} | fields)

    def call(self, method, timeout=TIMEOUT_S, **fields):
        return getattr(self.stub, method)(self.request(method, **fields), timeout=timeout)

    def begin(self, method, timeout=TIMEOUT_S, **fields):
        """The call as a future."""
        return getattr(self.stub, method).future(self.request(method, **fields), timeout=timeout)

    def put(self, options=None, **settings):
        return self.call("PutBand", band=builders.band(self.name, **settings), options=options)

    def get(self):
        return self.call("GetBand")

    def delete(self, **fields):
        return self.call("DeleteBand", **fields)

    def update(self, *put, **fields):
        return self.call("UpdateIncumbents", put=put, **fields)

    def set_losses(self, losses, **fields):
        entries = [
            pb.PathLoss(from_radio_id=a, to_radio_id=b, loss_db=loss_db)
            for (a, b), loss_db in losses.items()
        ]
        return self.call("UpdatePathLosses", losses=entries, **fields)

    def admit(self, *offers, **fields):
        """An offer is a Link or a Candidate."""
        return self.call("Admit", candidates=_candidates(offers), **fields)

    def begin_admit(self, *offers, **fields):
        return self.begin("Admit", candidates=_candidates(offers), **fields)

    def renew(self, *link_ids, **fields):
        return self.call("Renew", link_ids=link_ids, **fields)

    def release(self, *link_ids, **fields):
        return self.call("Release", link_ids=link_ids, **fields)

    def watch(self, start_revision):
        return self.call("Watch", start_revision=start_revision)

    def history(self, first=1):
        """Every change from revision `first` to the present one."""
        count = self.get().revision - first + 1
        stream = self.watch(first)
        try:
            return take(stream, count)
        finally:
            stream.cancel()

    def pages(self, method, **fields):
        token = ""
        while True:
            page = self.call(method, page_token=token, **fields)
            yield page
            if not (token := page.next_page_token):
                return

    def links(self, **fields):
        """Each link's LinkStatus by id."""
        pages = self.pages("ListLinks", **fields)
        return {status.link.id: status for page in pages for status in page.links}

    def events(self, **fields):
        """The events that match, the oldest first."""
        return [event for page in self.pages("ListEvents", **fields) for event in page.events][::-1]

    def losses(self):
        entries = (entry for page in self.pages("ListPathLosses") for entry in page.losses)
        return {(entry.from_radio_id, entry.to_radio_id): entry.loss_db for entry in entries}

    def state(self):
        """All that can be read of the band, but for grants' starts, which vanish as they pass."""
        links = self.links()
        for status in links.values():
            if status.role == pb.ROLE_SECONDARY:
                status.ClearField("start_time")
        return self.get(), links, self.losses()

    def scene(self):
        """The band as it is now, for the reference to judge."""
        incumbents, grants = {}, {}
        for link_id, status in self.links().items():
            (incumbents if status.role == pb.ROLE_INCUMBENT else grants)[link_id] = status.link
        return Scene(Physics(self.get().band, self.losses()), incumbents, grants)


def _candidates(offers):
    return [pb.Candidate(link=o) if isinstance(o, pb.Link) else o for o in offers]


def new_band(daemon, name, **settings):
    calls = BandCalls(daemon.stub, name)
    calls.put(**settings)
    return calls
