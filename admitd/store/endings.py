"""Records whether grants were revoked, released or expired, so that Renew can say which.

The `endings` table holds the latest ending for each band, link id and owner. Its rows are kept for
as long as the history is.
"""

from collections.abc import Iterable, Iterator

from admitd.records.v1.records_pb2 import Change
from admitd.store.database import Session
from admitd.store.rows import EndedGrant
from admitd.v1 import admission_pb2 as pb

_ENTRIES_A_READ = 64


def endings_in(event: pb.WatchResponse) -> Iterator[tuple[str, pb.Ending.ValueType]]:
    """The id of each grant that a revision ended, and how."""
    yield from ((revocation.link_id, pb.ENDING_REVOKED) for revocation in event.revoked)
    yield from ((link_id, pb.ENDING_RELEASED) for link_id in event.released)
    yield from ((link_id, pb.ENDING_EXPIRED) for link_id in event.expired)


def save_endings(
    session: Session, band: str, revision: int, time_ns: int, ended: Iterable[EndedGrant]
) -> None:
    session.insert_many(
        "endings",
        ("text", "bytea", "bytea", "int4", "int8", "int8"),
        (
            (band, link_id.encode(), owner.encode(), ending, revision, time_ns)
            for link_id, owner, ending in ended
        ),
        "ON CONFLICT (band, link_id, owner) DO UPDATE"
        " SET ending = excluded.ending, revision = excluded.revision, time_ns = excluded.time_ns",
    )


def fill_from_history(session: Session) -> None:
    """Fills the table in a migration. A grant older than the kept history gets no owner."""
    for (band,) in session.run("SELECT band FROM bands"):
        owners: dict[str, str] = {}
        revision = 0
        while rows := session.run(
            "SELECT revision, time_ns, event, change FROM history"
            " WHERE band = ? AND revision > ? AND event IS NOT NULL ORDER BY revision LIMIT ?",
            band,
            revision,
            _ENTRIES_A_READ,
        ):
            for revision, time_ns, event, change in rows:
                ended = [
                    EndedGrant(link_id, owners.pop(link_id, ""), ending)
                    for link_id, ending in endings_in(pb.WatchResponse.FromString(event))
                ]
                save_endings(session, band, revision, time_ns, ended)
                owners |= {each.link.id: each.owner for each in Change.FromString(change).added}
