"""Reads a file's contents as the commands do."""

from admitd.files import columns, records
from admitd.files.layout import Layout
from admitd.files.table import open_table


def table(directory, content, schema, **flags):
    path = directory / "links"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return open_table(path, schema, Layout(**flags))


def offers(directory, content, **flags):
    return records.read_candidates(table(directory, content, columns.CANDIDATES, **flags), "")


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
    read = records.read_incumbents(table(directory, content, columns.INCUMBENTS, **flags), "")
    return [link for _, link in read]


def losses(directory, content, **flags):
    read = records.read_losses(table(directory, content, columns.LOSSES, **flags))
    return [(loss.from_radio_id, loss.to_radio_id, loss.loss_db) for _, loss in read]
