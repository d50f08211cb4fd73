"""Deciding links again that a band holds already: moving them, retuning them, or having them wait.

Giving way to an incumbent, restoring and Replan are this one decision, with different freedoms.
"""
