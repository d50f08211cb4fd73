"""The loss through the walls of buildings."""

from admitd.compile.jit import kernel
from admitd.radio.ends import partners
from admitd.radio.units import Floats, Records


@kernel
def add_walls(loss_db: Floats, transmitters: Records, receivers: Records, own: bool) -> None:
    """Adds both radios' indoor losses to each pair that is not in one building."""
    any_receiver_indoors = False
    for column in range(len(receivers)):
        any_receiver_indoors |= receivers[column]["indoor_db"] > 0
    for row in range(len(transmitters)):
        tx, others = transmitters[row], partners(receivers, row, own)
        if any_receiver_indoors or tx["indoor_db"] > 0:
            for column in range(len(others)):
                if tx["building"] != others[column]["building"]:
                    loss_db[row, column] += tx["indoor_db"] + others[column]["indoor_db"]
