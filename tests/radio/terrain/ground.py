"""Made-up ground for tests: seeded hills, written as .hgt tiles."""

import numpy as np

SIDE = 1201


def tile_name(south, west):
    """The name of the tile with that south-west corner, without a suffix."""
    return f"{'NS'[south < 0]}{abs(south):02}{'EW'[west < 0]}{abs(west):03}"


def hills_m(latitude_deg, longitude_deg, seed=0, relief_m=600):
    """Ridges from 2 to 60 km apart, between 0 and twice `relief_m`, at every row and column given.

    They are one function of the place, so neighbouring tiles meet, across the antimeridian too.
    """
    random = np.random.default_rng(seed)
    waves_per_deg = np.geomspace(2, 60, 24)
    bearing, phase = random.uniform(0, 2 * np.pi, (2, len(waves_per_deg)))
    north = np.outer(latitude_deg, 2 * np.pi * waves_per_deg * np.cos(bearing)) + phase
    east = np.outer(longitude_deg, 2 * np.pi * np.round(waves_per_deg * np.sin(bearing)))
    height = 1 / waves_per_deg / np.sum(1 / waves_per_deg)
    waves = (np.sin(north) * height) @ np.cos(east).T + (np.cos(north) * height) @ np.sin(east).T
    return relief_m * (1 + waves)


def write_tile(folder, heights_m, south=42, west=-123):
    """Writes a square of heights, north row first, or one height for all. Returns the path."""
    heights_m = np.full((SIDE, SIDE), heights_m) if np.ndim(heights_m) == 0 else heights_m
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{tile_name(south, west)}.hgt"
    path.write_bytes(np.rint(heights_m).astype(">i2").tobytes())
    return path


def write_hills(folder, south=42, west=-123, *, seed=0, relief_m=600, side=SIDE):
    """Writes one tile of `hills_m`. Returns its path."""
    latitude_deg, longitude_deg = (
        np.linspace(south + 1, south, side),
        np.linspace(west, west + 1, side),
    )
    return write_tile(folder, hills_m(latitude_deg, longitude_deg, seed, relief_m), south, west)


def read_tile(path):
    """The heights of a plain .hgt tile, north row first."""
    samples = np.fromfile(path, ">i2").astype(float)
    return samples.reshape(round(len(samples) ** 0.5), -1)


def radios_on(count, seed=0, south=42, west=-123, span_deg=1):
    """Rows of latitude, longitude and a height from 2 to 60 m above the ground."""
    low, high = (south, west, 2), (south + span_deg, west + span_deg, 60)
    return np.random.default_rng(seed).uniform(low, high, (count, 3))
