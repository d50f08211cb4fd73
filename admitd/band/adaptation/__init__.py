"""Decides a band's own links again: moves them, changes their powers, or makes them wait.

Giving way to an incumbent, restoring and Replan all use this one decision, each with its own
`Freedom`.
"""
