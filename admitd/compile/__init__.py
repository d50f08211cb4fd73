"""Compiling kernels with Numba: the decorators, their disk cache, and a quicker first run."""
