"""Links that compete for room in a band, beside the links that must be protected."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from admitd.band.victims import Misses, Victims
from admitd.radio.units import Floats, Indices, Records


@dataclass(frozen=True, eq=False)
class Contest:
    """A set of links that want to be on air, and which of them would fit even alone.

    Admission makes one of a batch's candidates, and revocation one of suspended grants. The viable
    links go to a solver.
    """

    transmitters: Records
    # The same links' receivers, with none of these links on air.
    own: Victims
    # How each would fail even alone.
    weakness: Misses
    harm: Misses
    # The rows that fit alone, and so reach a solver, and the protected links that can bind them.
    viable: Indices
    binding: Victims

    @classmethod
    def of(cls, transmitters: Records, own: Victims, on_air: Victims) -> Self:
        """`own` are the receivers of the competing links, and `on_air` those to protect."""
        protected = on_air.at_risk_from(transmitters)
        weakness, harm = own.own_misses(), protected.misses_caused_by(transmitters)
        viable = np.flatnonzero(~weakness.blocked & ~harm.blocked)
        binding = protected
        if len(viable) < len(transmitters):
            binding = protected.at_risk_from(transmitters.take(viable))
        return cls(transmitters, own, weakness, harm, viable, binding)

    def misses_alone(self) -> Misses:
        """For each link, the limit that it would break by the most with no rival on air."""
        return self.weakness.or_worse(self.harm)

    def misses_beside(self, winners: Indices, losers: Indices) -> Misses:
        """What each of the viable rows `losers` would break if it joined the rows `winners`."""
        winning, losing = self.transmitters.take(winners), self.transmitters.take(losers)
        return (
            self.own.take(losers)
            .beside(winning)
            .own_misses()
            .or_worse(self.binding.beside(winning).misses_caused_by(losing))
            .or_worse(self.own.take(winners).beside(winning).misses_caused_by(losing))
        )

    def load_matrices(self, rows: Indices) -> tuple[Floats, Floats]:
        """The loads of some viable rows on each other, and on the binding protected links."""
        transmitters = self.transmitters.take(rows)
        return self.own.take(rows).loads(transmitters), self.binding.loads(transmitters)
