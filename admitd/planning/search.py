"""The options of an Admit's search."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Any

from admitd.planning.options import About, OptionError
from admitd.v1 import admission_pb2 as pb


class Effort(StrEnum):
    """The values of `--effort`."""

    LOW = "low"
    NORMAL = "normal"
    HIGH = "high"


_ALGORITHMS = {
    name.removeprefix("ALGORITHM_").lower().replace("_", "-"): value
    for name, value in pb.Algorithm.items()
    if value != pb.ALGORITHM_UNSPECIFIED
}


@dataclass(frozen=True)
class Search:
    """The algorithm, its effort and seed, and the size of a batch."""

    algorithm: Annotated[
        str, About(f"How to choose among links: {', '.join(_ALGORITHMS)}.", "NAME")
    ] = "auto"
    effort: Annotated[Effort, About("How long to search. More effort may admit more.")] = (
        Effort.NORMAL
    )
    improve: Annotated[bool, About("Improve the chosen algorithm's answer by local search.")] = (
        False
    )
    seed: Annotated[int, About("The seed of the random draws.", "N")] = 0
    batch_size: Annotated[
        int, About("The most links decided at once. More go in several batches.", "N", least=1)
    ] = 10_000

    def __post_init__(self) -> None:
        if self._name not in _ALGORITHMS:
            choices = ", ".join(_ALGORITHMS)
            raise OptionError("algorithm", f"it must be one of {choices}")
        if not 0 <= self.seed < 2**64:
            raise OptionError("seed", "it must be from 0 to 2^64 - 1")

    @property
    def in_file_order(self) -> bool:
        """Whether the algorithm takes candidates in the order given, which batches must keep."""
        return self._name == "first-fit"

    def arguments(self) -> dict[str, Any]:
        """The options as keyword arguments of the client's `admit`."""
        return {
            "algorithm": _ALGORITHMS[self._name],
            "effort": pb.Effort.Value(f"EFFORT_{self.effort.name}"),
            "improve": self.improve,
            "seed": self.seed,
        }

    @property
    def _name(self) -> str:
        return self.algorithm.lower().replace("_", "-").removeprefix("algorithm-")
