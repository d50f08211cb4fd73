"""What requests that are made to multiply their own size add to a daemon's peak memory."""

from functools import partial
from pathlib import Path

import grpc

from admitd.v1 import admission_pb2 as pb
from benchmarks import serving
from benchmarks.serving import MIB, peak_resident_mib, print_table
from benchmarks.terrain_daemon import settle
from tests.contract.calls import SERVICE, new_band
from tests.support.builders import candidate, mhz, pair, spaced
from tests.support.daemon import Daemon

HEADER = ["Request", "Its size", "Answer", "Added to the peak"]
CHANNEL = mhz(3550, 3560)


def with_unknown_field(message, text):
    """As a later client might send it."""
    extra = pb.ListLinksRequest(band=text).SerializeToString()
    return type(message).FromString(message.SerializeToString() + b"\xfa\x7f" + extra[1:])


def find_room(links, channels):
    return "FindRoom", pb.FindRoomRequest(band="b", links=links, channels=channels)


def admit(candidates, **fields):
    options = {"algorithm": "ALGORITHM_FIRST_FIT", "options": {"dry_run": True}}
    return "Admit", pb.AdmitRequest(band="b", candidates=candidates, **options | fields)


def long_names(daemon):
    masks = {f"{n:0256}": {"steps": [{"attenuation_db": 30}]} for n in range(10)}
    new_band(daemon, "b", masks=masks)
    return find_room([pair("a", emission_mask="?")], [CHANNEL] * 200_000)


def large_bands(daemon):
    cut = {"angles_deg": [n / 30 for n in range(10_000)], "attenuations_db": [0] * 10_000}
    patterns = {str(n): {"horizontal": cut} for n in range(10)}
    for number in range(100):
        new_band(daemon, f"large-{number}", antenna_patterns=patterns)
    return "ListBands", pb.ListBandsRequest(page_size=1)


def cases(text):
    """By label, a function that prepares a daemon and gives a method and its request."""
    many, long_id = [CHANNEL] * 10_000, pair("a")
    long_id.id = text
    yield "FindRoom: a long id, 10,000 channels", lambda _: find_room([long_id], many)
    yield "FindRoom: a long cell", lambda _: find_room([pair("a", cell=text)], many)
    unknown = partial(with_unknown_field, text=text)
    yield "FindRoom: a long unknown field", lambda _: find_room([unknown(pair("a"))], many)
    yield "FindRoom: the same in a channel", lambda _: find_room(spaced(10_000), [unknown(CHANNEL)])
    longest = pair("a" * 250, cell="c" * 256)
    yield "FindRoom: valid, 200,000 channels", lambda _: find_room([longest], many * 20)
    yield "FindRoom: an unknown mask, 200,000 channels", long_names
    listed = candidate(pair("a", cell=50 * text), channels=[CHANNEL] * 64)
    yield "Admit: a cell 50 times as long, 64 channels", lambda _: admit([listed])
    weak = [pair(f"{n:0250}", cell="c" * 256, power_dbm=-100) for n in range(3125)]
    lists = [candidate(each, channels=[CHANNEL] * 64) for each in weak]
    yield "Admit: valid, long names, 200,000 options", lambda _: admit(lists)
    bundle = [candidate(each, bundle="all") for each in (long_id, *spaced(2000))]
    yield "Admit: a long id in a bundle of 2,000", lambda _: admit(bundle)
    moving = [candidate(each) for each in (long_id, *spaced(2000))]
    yield "Admit: the same in a replacement", lambda _: admit(moving, replace=["on-air"])
    yield "ListBands: one of 100 large bands", large_bands
    for method, field in (
        ("FindRoom", "links"),
        ("Admit", "candidates"),
        ("UpdateIncumbents", "put"),
    ):
        number = getattr(pb, f"{method}Request").DESCRIPTOR.fields_by_name[field].number
        raw = b"\x0a\x01b" + bytes([number << 3 | 2, 0]) * (30 * len(text))
        yield f"{method}: millions of empty {field}", lambda _, call=(method, raw): call


def measure(directory, label, prepare):
    with Daemon(directory) as daemon:
        new_band(daemon, "b").admit(pair("on-air", 0, -5000))
        method, request = prepare(daemon)
        raw = request if isinstance(request, bytes) else request.SerializeToString()
        settle(daemon)
        before_mib = peak_resident_mib(daemon)
        try:
            answer = daemon.channel.unary_unary(f"/{SERVICE.full_name}/{method}")(raw)
            outcome = f"{len(answer) / MIB:,.1f} MiB"
        except grpc.RpcError as error:
            outcome = error.code().name
        added_mib = peak_resident_mib(daemon) - before_mib
    return label, f"{len(raw) / MIB:,.1f} MiB", outcome, f"{added_mib:,.0f} MiB"


def main():
    flags = serving.parser(__doc__)
    flags.add_argument("--text-kb", type=int, default=1000, help="the length of a long text")
    flags.add_argument("--only", default="", help="the requests whose label has this in it")
    arguments = flags.parse_args()
    with serving.scratch(arguments) as directory:
        rows = (
            measure(Path(directory, str(number)), label, prepare)
            for number, (label, prepare) in enumerate(cases("x" * 1000 * arguments.text_kb))
            if arguments.only in label
        )
        print_table(f"With texts of {arguments.text_kb:,} kB", HEADER, rows)


if __name__ == "__main__":
    main()
