"""The one place that decides which search a problem gets.

The two searches are kept apart on purpose. On problems that both can take, the one in `choices/`
takes about twice as long as the one in `plain/`, and finds about 1% less weight.
"""

from typing import Any

from admitd.solve.choices.context import ChoiceContext
from admitd.solve.choices.problem import ChoiceProblem
from admitd.solve.effort import WorkLimits
from admitd.solve.halt import Halt
from admitd.solve.plain.context import Context
from admitd.solve.problem import Problem
from admitd.solve.steps.choices import ChoiceSteps
from admitd.solve.steps.fixed_blocks import FixedBlockSteps, mostly_fixed
from admitd.solve.steps.interface import Steps
from admitd.solve.steps.plain import PlainSteps


def steps_for(
    problem: Problem | ChoiceProblem, work: WorkLimits, seed: int, halt: Halt
) -> Steps[Any]:
    """The steps that solve `problem` best."""
    if isinstance(problem, Problem):
        return PlainSteps(Context.of(problem, work, seed, halt))
    context = ChoiceContext.of(problem, work, seed, halt)
    fixed = context.at_full_power()
    at_full_power = FixedBlockSteps(fixed) if mostly_fixed(fixed) else ChoiceSteps(fixed)
    return ChoiceSteps(context, at_full_power) if context.ranged else at_full_power
