"""The classes of link that a map tells apart, and how each looks.

Roles differ in shape and line as well as in colour, and incumbents darken as their budget is spent,
so that a map reads in grey and with any colour blindness.
"""

from dataclasses import dataclass

from admitd.adjustments import Adjustment, standing_of
from admitd.v1 import admission_pb2 as pb


@dataclass(frozen=True)
class Style:
    """How one class of link is drawn, and its row in the legend.

    `mark` is SVG path data around the origin. Lengths are in pixels.
    """

    heading: str
    label: str
    colour: str
    mark: str
    line_width: float
    dash: tuple[float, ...] = ()
    # A prominent link shrinks only in a crowd of other prominent ones.
    prominent: bool = False
    # False for an invalid or duplicate row, whose interference was never computed.
    judged: bool = True


_DIAMOND = "M0-6.5 6.5 0 0 6.5-6.5 0Z"
_HOLLOW_DIAMOND = f"{_DIAMOND}M0-3.5-3.5 0 0 3.5 3.5 0Z"
_DOWN = "M-5-3.5h10L0 5Z"
_PAUSE = "M-4-4.5h3v9h-3ZM1-4.5h3v9h-3Z"
_DOT = "M-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0Z"
_HOLLOW_DOT = "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0ZM-2 0a2 2 0 1 1 4 0a2 2 0 1 1-4 0Z"
_CROSS = "M0-1.8 3-4.8 4.8-3 1.8 0 4.8 3 3 4.8 0 1.8-3 4.8-4.8 3-1.8 0-4.8-3-3-4.8Z"
_BOX = "M-4.5-4.5h9v9h-9ZM-2.2-2.2v4.4h4.4v-4.4Z"
# Drawn around the mark of an impaired incumbent.
RING = "M-9 0a9 9 0 1 0 18 0a9 9 0 1 0-18 0Z"
INK = "#1c2430"

# The least share of the budget that puts an incumbent in each class.
_INCUMBENTS = {
    floor: Style("Incumbents, by budget used", label, colour, _DIAMOND, 2.6, prominent=True)
    for floor, label, colour in [
        (0.9, "90% or more", "#5a0b1e"),
        (0.5, "50% to 90%", "#cc4c02"),
        (0.0, "Under 50%", "#f2b01e"),
    ]
}
PAST_INCUMBENT = Style("Incumbents", "Incumbent", "#cc4c02", _DIAMOND, 2.6, prominent=True)
_SCHEDULED = Style(
    "Not yet on air", "Scheduled incumbent", "#cc4c02", _HOLLOW_DIAMOND, 1.7, (6, 3), prominent=True
)
_TURNED_DOWN = Style("Secondaries", "Turned down", "#002b5c", _DOWN, 1.3)
_WAITING = Style("Not yet on air", "Waiting for room", "#4db8ff", _PAUSE, 1.0, (4, 3))
_GRANTED = Style("Secondaries", "Granted", "#0a66c2", _DOT, 1.7)
WOULD_BE_GRANTED = Style("Secondaries", "Would be granted", "#0a66c2", _HOLLOW_DOT, 1.0)
_REFUSED = {
    refusal: Style("Refused", label, "#7f858c", _CROSS, 1.0, (4, 3))
    for refusal, label in [
        (pb.REFUSAL_HARMS_PROTECTED, "Harms a protected link"),
        (pb.REFUSAL_OUTCOMPETED, "Outcompeted"),
        (pb.REFUSAL_TOO_WEAK, "Too weak"),
        (pb.REFUSAL_ALTERNATIVE_CHOSEN, "Alternative chosen"),
        (pb.REFUSAL_PARTNER_REFUSED, "Partner refused"),
        (pb.REFUSAL_NOT_SELECTED, "Not selected"),
        (pb.REFUSAL_POLICY, "Against the policy"),
        (pb.REFUSAL_UNSPECIFIED, "Another cause"),
    ]
} | {
    refusal: Style("Bad rows", label, "#7f858c", _BOX, 1.0, (1, 3), judged=False)
    for refusal, label in [
        (pb.REFUSAL_DUPLICATE_ID, "Duplicate id"),
        (pb.REFUSAL_INVALID, "Invalid"),
    ]
}

# In the legend's order. Earlier styles are drawn over later ones.
STYLES = (
    *_INCUMBENTS.values(),
    PAST_INCUMBENT,
    _GRANTED,
    _TURNED_DOWN,
    WOULD_BE_GRANTED,
    _SCHEDULED,
    _WAITING,
    *_REFUSED.values(),
)
# These explain the colours, so a legend shows them even when no link has them.
ALWAYS_SHOWN = (*_INCUMBENTS.values(), _GRANTED)


def style_on_air(status: pb.LinkStatus) -> Style:
    """The style of a link that the band holds: for an incumbent, by the use of its budget."""
    if status.role in (pb.ROLE_WAITING, pb.ROLE_SCHEDULED):
        return _WAITING if status.role == pb.ROLE_WAITING else _SCHEDULED
    if status.role != pb.ROLE_INCUMBENT:
        return _TURNED_DOWN if standing_of(status) is Adjustment.TURNED_DOWN else _GRANTED
    reached = (style for floor, style in _INCUMBENTS.items() if status.budget_used >= floor)
    return next(reached, _INCUMBENTS[0.0])


def style_refused(decision: pb.Decision) -> Style:
    if decision.waiting:
        return _WAITING
    return _REFUSED.get(decision.refusal, _REFUSED[pb.REFUSAL_UNSPECIFIED])


def crowd_scale(link_count: int) -> float:
    """How much to shrink marks and lines, so that a crowd does not become one blot."""
    return min(1.0, max(0.45, float((400 / max(link_count, 1)) ** 0.25)))
