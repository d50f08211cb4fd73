"""Solves a `ChoiceProblem`: links with alternatives, bundles and ranges of power.

Throughout this package an answer is one array of power scales, with a number for each link: 0 if
it is off air, 1 at full power, and in between if it is turned down.
"""
