"""Names the radio, place and pointing at which a refused candidate would break a limit."""

import numpy as np

from admitd.band.state.coverage import is_several
from admitd.band.state.extents import radio_at, weakest_paths
from admitd.band.state.links import Links
from admitd.radio.model import Model
from admitd.v1 import admission_pb2 as pb

_NONE = None, ""


class BlockingRadios:
    """Finds the `blocking_radio` of each refusal in a batch, among `options` and `on_air`."""

    def __init__(self, options: Links, on_air: Links, model: Model) -> None:
        self._options, self._on_air, self._model = options, on_air, model
        self._decoded: dict[int, pb.Link] = {}

    def of(self, option: int, blocking_id: str, rank: int) -> tuple[pb.Radio | None, str]:
        """A Decision's `blocking_radio`, and words for its detail. `rank` is as in `Misses`."""
        links, row = self._options, option
        if blocking_id != links.ids[option]:
            links = self._on_air
            if links.receivers.extents is None and links.transmitters.extents is None:
                return _NONE
            row = int(links.rows_of([blocking_id]).item())
        if not (links.receivers.extended[row] or links.transmitters.extended[row]):
            return _NONE
        if (serial := int(links.serials[row])) not in self._decoded:
            self._decoded[serial] = links.record(row).link
        link = self._decoded[serial]
        if is_several(link, "receiver"):
            place = links.receivers.extent(row).take(slice(rank, rank + 1))
            radio = radio_at(link, "receiver", place)
        elif is_several(link, "transmitter") and link.HasField("receiver"):
            one = links.take(np.array([row]))
            weakest = weakest_paths(self._model, one.transmitters, one.receivers)[2][:1]
            place = one.transmitters.places.take(weakest)
            radio = radio_at(
                link, "transmitter", place, one.receivers.places.take(slice(1)), own=True
            )
            return radio, f", when it sends from {_in_words(radio)}"
        else:
            return _NONE
        return radio, f", at {_in_words(radio, with_pointing=_sweeps(link))}"


def _sweeps(link: pb.Link) -> bool:
    return any(radio.antenna.sweep_deg for radio in (link.receiver, *link.more_receivers))


def _in_words(radio: pb.Radio, *, with_pointing: bool = False) -> str:
    words = [repr(radio.id)] if radio.id else []
    if radio.HasField("geo"):
        words.append(f"({radio.geo.latitude_deg:.6f}, {radio.geo.longitude_deg:.6f})")
    elif radio.HasField("local"):
        words.append(f"({radio.local.x_m:.1f} m, {radio.local.y_m:.1f} m)")
    if with_pointing and radio.antenna.HasField("azimuth_deg"):
        words.append(f"pointing at {radio.antenna.azimuth_deg:.1f} degrees")
    return " ".join(words)
