"""The form in which ground heights pass from the elevation data to the model.

They are whole numbers of ticks, because sums and comparisons of integers compile to vector
instructions, and give the same result in any order.
"""

import numpy as np
from numpy.typing import NDArray

Ticks = NDArray[np.int32]

TICKS_PER_M = 2.0**14
TICK_M = 1 / TICKS_PER_M
