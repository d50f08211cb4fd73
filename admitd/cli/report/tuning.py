"""Reports `admitd tune`: the weight on air under each reserve, and the best one's flags."""

from collections.abc import Iterator

from google.protobuf.struct_pb2 import Struct

from admitd.files.export import Record
from admitd.planning.result import Result
from admitd.planning.settings.reserve import general_reserve
from admitd.planning.tuning.simulation import Traffic
from admitd.planning.tuning.trials import NO_RESERVE, Setting, Trial, Tuned
from admitd.v1 import admission_pb2 as pb
from admitd.wording import aligned, count

_COLUMNS = "flags", *Setting._fields, "weight", "weight_error", "links", "runs", "final"
_HEADERS = "reserve", ">weight", ">+/-", ">links", ">of no reserve's", ">runs"
# With more of the file on air, its links no longer stand for a stream of newcomers.
_MUCH_OF_THE_FILE = 0.5
# No flag unsets a least room, but every link has this much.
_NO_LEAST_ROOM_DBM = -400


def tuning_result(tuned: Tuned, traffic: Traffic, own: pb.Reserve) -> Result:
    """The outcome in every output form. `own` is the reserve that the band has now."""
    finalists = [_record(trial, final=True) for trial in tuned.finalists]
    records = finalists + [_record(trial, final=False) for trial in tuned.others]
    message = Struct()
    flags = _flags(tuned.best.setting, Setting.of(own))
    best = {**_record(tuned.best, final=True), "flags": flags}
    message.update({"best": best, "trials": records})
    rows = [_cells(trial, tuned.plain, own) for trial in tuned.finalists]
    rows += [_cells(trial, None, own) for trial in tuned.others]
    table = aligned(_HEADERS, rows)
    table.insert(1 + len(finalists), "Dropped earlier, on other seeds:")
    return Result(message, _COLUMNS, records, table, list(_summary(tuned, traffic, own)))


def _flags(setting: Setting, own: Setting = NO_RESERVE) -> str:
    """The flags that set a reserve. They also reset any field of the band's `own` reserve."""
    fields = zip(Setting._fields, setting, own, NO_RESERVE, strict=True)
    return " ".join(
        f"--{name.replace('_', '-')} {_NO_LEAST_ROOM_DBM if value is None else value:g}"
        for name, value, given, unset in fields
        if value != unset or given != unset
    )


def _record(trial: Trial, *, final: bool) -> Record:
    measures = trial.mean(), trial.error(), trial.mean("links"), len(trial.runs), final
    return dict(zip(_COLUMNS, (_flags(trial.setting), *trial.setting, *measures), strict=True))


def _cells(trial: Trial, plain: Trial | None, own: pb.Reserve) -> tuple[str, ...]:
    """A trial's table row. `plain` is the trial with no reserve on the same seeds, if any."""
    name, error = _flags(trial.setting) or "none", trial.error()
    if trial.setting == Setting.of(general_reserve()):
        name = "--keep-room"
    if trial.setting == Setting.of(own) != NO_RESERVE:
        name += " (as given)"
    return (
        name,
        _figure(trial.mean()),
        "" if error is None else _figure(error),
        _figure(trial.mean("links")),
        f"{trial.mean() / plain.mean():.0%}" if plain and plain.mean() else "",
        str(len(trial.runs)),
    )


def _summary(tuned: Tuned, traffic: Traffic, own: pb.Reserve) -> Iterator[str]:
    best, plain = tuned.best, tuned.plain
    flags = _flags(best.setting, Setting.of(own))
    yield (
        f"These are means on air, with {count(traffic.arrivals, 'arrival')} a batch and a mean "
        f"life of {traffic.lifetime_batches:,.6g} batches."
    )
    if tuned.merged > 1:
        yield (
            f"To save time, every {tuned.merged:,} batches were decided as one, so the share is "
            "a rough guide. --effort high merges fewer."
        )
    if (share := best.mean("share_on_air")) > _MUCH_OF_THE_FILE:
        yield f"{share:.0%} of the file was on air. If other links will come too, add the like."
    if best is plain:
        yield "No reserve carried clearly more than none. Leave it off at this load."
        if flags:
            yield from ("To turn off the one given, for `admitd bands put`:", flags)
        return
    close = [t for t in tuned.finalists if t is not best and not best.beats(t, errors=2)]
    if close:
        names = "; ".join(_flags(trial.setting) or "none" for trial in close)
        yield f"Within the noise of the best: {names}."
    yield (
        f"The best reserve carried {_figure(best.mean('links'))} links, against "
        f"{_figure(plain.mean('links'))} with none. For `admitd bands put`:"
    )
    yield flags


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
