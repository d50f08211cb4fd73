"""Calls Explain for a map: each link's interferers and victims, and a dry run's effect."""

import time
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from admitd.errors import CallError, InvalidArgumentError, NotFoundError
from admitd.map.notes import LISTED_PATHS, LISTED_USERS, Notes
from admitd.notices import note, show_progress
from admitd.v1 import admission_pb2 as pb

if TYPE_CHECKING:
    from admitd.client._calls import Calls

# Each link's Explain visits the whole band, so a large band's map does without some.
_EXPLAINING_S = 10.0
# A list of paths that is too short is asked for again, longer, up to the most that Explain gives.
_GROWTH, _MOST_PATHS = 8, 10_000
# A share of a budget that a card, which shows tenths of a percent, would not show.
_UNSEEN_SHARE = 5e-4


@dataclass(frozen=True)
class Subject:
    """A link to call Explain for, and the notes in which to store the answer."""

    # The id of a link on air, or a link to take as if it joined them.
    link: str | pb.Link
    notes: Notes
    # The share of its budget in use. Set only for an incumbent.
    budget_used: float | None = None


def subject_of(status: pb.LinkStatus, notes: Notes) -> Subject | None:
    """How to explain a link that the band holds. None for a scheduled incumbent.

    A waiting link is explained as if it joined at its full power, which this writes into `status`.
    """
    if status.role == pb.ROLE_SCHEDULED:
        return None
    if status.role == pb.ROLE_WAITING:
        status.link.power_dbm = status.full_power_dbm
        return Subject(status.link, notes)
    used = status.budget_used if status.role == pb.ROLE_INCUMBENT else None
    return Subject(status.link.id, notes, used)


class Explainer:
    """Asks a band about the links of one map."""

    def __init__(self, calls: "Calls", band: str) -> None:
        self._calls, self._band = calls, band
        # By the id of a link on air: the paths to it from the links that a dry run would grant.
        self._arriving: dict[str, list[pb.Path]] = defaultdict(list)

    def forecast(
        self, arriving: Sequence[Subject], leaving_ids: Collection[str]
    ) -> dict[str, float] | None:
        """Predicts the change in each link's used share of its budget, by id, for a dry run.

        `arriving` links would be granted, and `leaving_ids` released. Returns None if that takes
        too long or a call fails.
        """
        movers = [*arriving, *(Subject(link_id, Notes()) for link_id in leaving_ids)]

        def reaches_the_faint(answer: pb.ExplainResponse, count: int) -> bool:
            if len(answer.caused) < count:
                return True
            last = answer.caused[-1]
            return last.HasField("budget_share") and last.budget_share * len(movers) < _UNSEEN_SHARE

        changes: dict[str, float] = defaultdict(float)
        deadline_s = time.monotonic() + _EXPLAINING_S
        for done, mover in enumerate(movers):
            if time.monotonic() > deadline_s:
                return None
            show_progress(done, len(movers))
            try:
                mover.notes.explained = self._ask(mover.link, 2 * LISTED_USERS, reaches_the_faint)
            except CallError:
                return None
            for path in mover.notes.explained.caused:
                changes[path.to_link_id] += path.budget_share * (1 if done < len(arriving) else -1)
        for each in arriving:
            for path in each.notes.explained.caused if each.notes.explained else ():
                self._arriving[path.to_link_id].append(path)
        return changes

    def explain(self, subjects: Sequence[Subject], silent_ids: Collection[str]) -> None:
        """Fills in the subjects' notes, in order, while time remains.

        The links of `silent_ids` are left out of the answers, as grants that are being replaced.
        """
        deadline_s = time.monotonic() + _EXPLAINING_S
        for done, subject in enumerate(subjects):
            if time.monotonic() > deadline_s:
                note(f"To save time, only {done:,} of {len(subjects):,} cards list interferers.")
                break
            show_progress(done, len(subjects))
            try:
                subject.notes.explained = subject.notes.explained or self._card(subject, silent_ids)
            except (NotFoundError, InvalidArgumentError):
                continue  # The band has changed since it was listed.
            except CallError as error:
                note(f"The map lacks some links' interferers: {error}")
                break
        for subject in subjects:
            if answer := subject.notes.explained:
                heard = [path for path in answer.heard if path.from_link_id not in silent_ids]
                if isinstance(subject.link, str):
                    heard += self._arriving[subject.link]
                subject.notes.explained = pb.ExplainResponse(
                    signal=answer.signal if answer.HasField("signal") else None,
                    heard=sorted(heard, key=lambda path: -path.received_dbm),
                    caused=[path for path in answer.caused if path.to_link_id not in silent_ids],
                )

    def _card(self, subject: Subject, silent_ids: Collection[str]) -> pb.ExplainResponse:
        """Explains a link with more paths than its card lists, to show if there are more."""

        def is_enough(answer: pb.ExplainResponse, count: int) -> bool:
            heard = [path for path in answer.heard if path.from_link_id not in silent_ids]
            caused = [path for path in answer.caused if path.to_link_id not in silent_ids]
            if len(answer.caused) == count and len(caused) <= LISTED_PATHS:
                return False
            if len(answer.heard) < count:
                return True
            if subject.budget_used is None:
                return len(heard) > LISTED_PATHS
            # Other incumbents may be louder than every secondary, but use none of its budget.
            unlisted = subject.budget_used - sum(path.budget_share for path in answer.heard)
            users = sum(path.HasField("budget_share") for path in heard)
            return users > LISTED_USERS or unlisted <= 1e-6 * subject.budget_used

        listed = LISTED_PATHS if subject.budget_used is None else LISTED_USERS + LISTED_PATHS
        return self._ask(subject.link, listed + 1, is_enough)

    def _ask(
        self, link: str | pb.Link, count: int, is_enough: Callable[[pb.ExplainResponse, int], bool]
    ) -> pb.ExplainResponse:
        while True:
            answer = self._calls.explain(self._band, link, count=count)
            if count == _MOST_PATHS or is_enough(answer, count):
                return answer
            count = min(count * _GROWTH, _MOST_PATHS)
