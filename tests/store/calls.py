"""Calls about the band "town", made on a service in this process."""

from admitd.server.call import Call
from admitd.v1 import admission_pb2 as pb
from tests.support import builders


def call(service, method, caller=None, **fields):
    request = getattr(pb, f"{method}Request")(**{"band": "town"} | fields)
    return service.call(method, request, caller or Call())


def admit(service, link_id, x_m=0, **fields):
    """Offers one pair. Its id is the request id too, unless `options` are given."""
    offer = builders.candidate(builders.pair(link_id, x_m))
    fields.setdefault("options", {"request_id": link_id})
    return call(service, "Admit", candidates=[offer], **fields)


def renew(service, *ids, **fields):
    return call(service, "Renew", link_ids=ids, **fields).renewals


def link_ids(service, **fields):
    return [status.link.id for status in call(service, "ListLinks", **fields).links]
