"""The kinds of antenna, as the `shape` of an END record holds them."""

# No beamwidth, or only a horizontal one.
FLAT_BEAM = 0
# A vertical beamwidth, with or without a horizontal one.
TILTED_BEAM = 1
# The ITU-R envelopes of dishes.
F699, F1245, S465 = 2, 3, 4
# Measured patterns: a horizontal cut with or without a vertical one, or an off-axis cut.
MEASURED_CUTS, MEASURED_OFF_AXIS = 5, 6

# Those whose gain depends only on the angle off the boresight.
ROUND = F699, F1245, S465, MEASURED_OFF_AXIS

# Nearer than 1 cm, a direction is undefined.
MIN_SEPARATION_M2 = 0.01**2
