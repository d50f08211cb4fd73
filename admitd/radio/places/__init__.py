"""Ends of links that are more than one radio on one spot: further radios, areas and sweeps.

An area is covered by patches and a sweep by pointings. Each is charged with the worst that any
place and direction within it could meet, so limits also hold between them.
"""
