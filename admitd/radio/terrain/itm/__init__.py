"""The Irregular Terrain Model 1.2.2, point to point, without location variability.

Numbers in brackets are equations of G. Hufford, "The ITS Irregular Terrain Model, version 1.2.2:
The Algorithm" (NTIA). Where NTIA's results differ from that print, a comment says so. Lengths are
in metres and angles in radians.
"""
