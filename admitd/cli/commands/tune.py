"""`admitd tune`: finds the reserve with which a band carries the most as links come and go."""

import math
from typing import Annotated

import typer

from admitd.cli.flags.arguments import Files
from admitd.cli.flags.output import Output
from admitd.files.input_error import InputError
from admitd.files.quantities import parse_duration_s
from admitd.planning.inputs.offline import OfflineBand
from admitd.planning.inputs.tables import LinkOptions
from admitd.planning.search import Effort
from admitd.planning.settings.band import BandSettings
from admitd.planning.settings.terrain import TerrainData
from admitd.terminal import working


def tune(
    *,
    files: Files,
    rate: Annotated[
        int,
        typer.Option(
            "--rate", "--arrivals", metavar="N", min=1, help="How many links arrive in each batch."
        ),
    ],
    lifetime: Annotated[
        str,
        typer.Option(
            metavar="N|DURATION",
            help="How long a link stays on average: in batches, or with --every as a duration.",
        ),
    ],
    every: Annotated[
        str | None, typer.Option(metavar="DURATION", help="The time from one batch to the next.")
    ] = None,
    effort: Annotated[
        Effort,
        typer.Option(case_sensitive=False, help="How many simulated runs to compare reserves on."),
    ] = Effort.NORMAL,
    seed: Annotated[
        int, typer.Option(metavar="N", min=0, help="The seed of the random draws.")
    ] = 0,
    jobs: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, help="How many processes to use.  [default: one a core, up to 8]"
        ),
    ] = None,
    output: Output,
    settings: BandSettings,
    terrain: TerrainData,
    layout: LinkOptions,
) -> None:
    """Find how much room a band should keep for later links. Needs no daemon.

    It simulates the file's links arriving in batches and leaving again, under many reserves, and
    prints the flags of the reserve that keeps the most weight on air. The band's own is tried too.

    \b
    Examples:
      admitd tune links.csv --settings band.json --rate 20 --lifetime 100
      admitd tune links.csv --settings band.json --rate 5 --every 1h --lifetime 7d
    """
    lifetime_batches = _lifetime_batches(lifetime, every)
    datasets = terrain.paths()
    band = settings.band("tune", list(datasets))
    files.check_not_among([output.output], settings, layout)
    offline = OfflineBand(band, files.by_kind(), layout, "", settings.patterns())
    with working("Starting the solvers"):
        from admitd.cli.report.tuning import tuning_result
        from admitd.planning.tuning.offline_tuning import tune_reserve
        from admitd.planning.tuning.simulation import Traffic

    traffic = Traffic(rate, lifetime_batches)
    tuned = tune_reserve(offline, datasets, traffic, effort, seed, jobs)
    output.show(tuning_result(tuned, traffic, band.reserve))


def _lifetime_batches(lifetime: str, every: str | None) -> float:
    try:
        batches = float(lifetime)
    except ValueError:
        lifetime_s = parse_duration_s(lifetime, "--lifetime")
        if every is None:
            raise InputError(
                f"--lifetime {lifetime} needs --every, the time from one batch to the next"
            ) from None
        batches = lifetime_s / parse_duration_s(every, "--every")
    else:
        if every is not None:
            raise InputError("with --every, --lifetime is a duration, such as 90m or 7d")
    if not 1 <= batches < math.inf:
        raise InputError(f"--lifetime must be one batch or more, not {batches:g}")
    return batches
