"""Runs HiGHS's integer programming (MIP) solver, with which EXACT proves an answer optimal."""
