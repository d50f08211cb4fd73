"""Reads a file's contents as the commands do."""

from admitd.files import columns, records
from admitd.files.losses import read_losses
from admitd.planning.inputs.tables import LinkOptions
from admitd.v1 import admission_pb2 as pb
from tests.support.builders import mhz

BAND = pb.Band(frequency=mhz(3550, 3700))


def opened(directory, content, schema, band=BAND, prefix="", **flags):
    path = directory / "links"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    tables, context = LinkOptions(**flags).open({schema: path}, lambda: band, prefix)
    return tables[schema], context


def offers(directory, content, **flags):
    return records.read_candidates(*opened(directory, content, columns.CANDIDATES, **flags))


def candidates(directory, content, **flags):
    read = offers(directory, content, **flags)
    assert [offer.problem for offer in read if offer.problem] == []
    return [offer.candidate for offer in read]


def link(directory, content, **flags):
    [candidate] = candidates(directory, content, **flags)
    return candidate.link


def problems(directory, content, **flags):
    return [offer.problem for offer in offers(directory, content, **flags)]


def incumbents(directory, content, **flags):
    read = records.read_incumbents(*opened(directory, content, columns.INCUMBENTS, **flags))
    return [link for _, link in read]


def losses(directory, content, **flags):
    table, context = opened(directory, content, columns.LOSSES, **flags)
    read = read_losses(table, context.band)
    return [(loss.from_radio_id, loss.to_radio_id, loss.loss_db) for _, loss in read]
