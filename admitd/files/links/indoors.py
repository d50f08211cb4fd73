"""Reads whether one end of a link is inside a building, and the loss through its walls."""

from admitd.files.links.end import End
from admitd.files.values.switches import yes_or_no
from admitd.v1 import admission_pb2 as pb

INDOOR_COLUMNS = "indoor", "indoor_loss_db"
"""Without `tx_` or `rx_`, these are for both ends."""

# The figure of CBRS.
_USUAL_LOSS_DB = 15.0
_PLACES = {
    **dict.fromkeys(("indoor", "indoors", "inside", "in"), True),
    **dict.fromkeys(("outdoor", "outdoors", "outside", "out"), False),
}


def read_indoors(end: End) -> pb.Indoors | None:
    """None for an end that is outdoors. A loss in a cell says that it is indoors, by default."""
    indoor, loss = end.first("indoor"), end.first("indoor_loss_db")
    if indoor and (indoor.is_a_cell or not (loss and loss.is_a_cell)):
        is_indoors = _PLACES.get(indoor.text().casefold(), yes_or_no(indoor.text()))
        if is_indoors is None:
            raise indoor.error(f"{indoor.text()!r} is neither yes nor no")
    else:
        is_indoors = bool(loss and loss.is_a_cell and loss.number())
    if not is_indoors:
        return None
    if not loss:
        end.row.reading.say_once(
            f"radios indoors get a wall loss of {_USUAL_LOSS_DB:g} dB. For another, use --default "
            "indoor_loss_db=DB."
        )
    building = end.first("building")
    return pb.Indoors(
        loss_db=loss.number() if loss else _USUAL_LOSS_DB,
        building=building.text() if building else "",
    )
