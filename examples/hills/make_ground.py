"""Makes up the hills of this example from a seed, and writes them as one .hgt tile.

python examples/hills/make_ground.py ground
"""

import argparse
import math
import random
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

# In truth this is the North Sea, so that nobody takes the hills for real ones.
TILE, SAMPLES = "N54E003.hgt", 1201
HEIGHT_KM, WIDTH_KM = 111.3, 64.8
WAVES = 24


def swell(draw: random.Random, wavelength_km: float) -> NDArray[np.float64]:
    """A sum of waves of about one length, in all directions. Its standard deviation is 1."""
    south_km, east_km = np.linspace(0, HEIGHT_KM, SAMPLES), np.linspace(0, WIDTH_KM, SAMPLES)
    bearing, phase, stretch = np.reshape([draw.random() for _ in range(3 * WAVES)], (3, WAVES))
    turns = 2 * np.pi / (wavelength_km * (0.7 + 0.6 * stretch))
    down = np.outer(south_km, turns * np.cos(np.pi * bearing)) + 2 * np.pi * phase
    across = np.outer(east_km, turns * np.sin(np.pi * bearing))
    return (np.sin(down) @ np.cos(across).T + np.cos(down) @ np.sin(across).T) / math.sqrt(
        WAVES / 2
    )


def heights_m(seed: int) -> NDArray[np.float64]:
    """Flat valleys between ranges, which finer and finer ridges roughen."""
    draw = random.Random(seed)
    ranges = np.logaddexp(0, 2.5 * swell(draw, 24) + 1) / 3
    ridges = sum(km * (1.2 - np.abs(swell(draw, km))) for km in (12, 6, 3, 1.5, 0.75))
    return 140 + 260 * ranges + 15 * np.tanh(ranges + 0.1) * ridges


def main() -> None:
    parser = argparse.ArgumentParser(description="Writes the example's made-up elevation data.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=3)
    flags = parser.parse_args()
    flags.folder.mkdir(parents=True, exist_ok=True)
    (flags.folder / TILE).write_bytes(np.rint(heights_m(flags.seed)).astype(">i2").tobytes())
    print(f"Wrote {flags.folder / TILE}.")


if __name__ == "__main__":
    main()
