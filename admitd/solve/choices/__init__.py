"""The steps that solve a `ChoiceProblem`: links with alternatives, bundles and ranges of power.

Throughout this package an answer is one array of power *scales*, with a number for each link: 0 if
it is off air, 1 at full power, and in between if it is turned down. A *bundle* is a set of links
that go on air together. Of a *group* of bundles at most one is on air, the group's *holder*. Each
receiver has a *column* in the arrays of sums and limits: see `layout`.
"""
