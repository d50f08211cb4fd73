"""The steps that solve a plain `Problem`, in which each link has one channel and one power.

Throughout this package an answer is an array of the indices of the chosen links.
"""
