"""Made-up ground for tests, written as GeoTIFF."""

import numpy as np
import rasterio
from rasterio.transform import Affine


def write_raster(path, heights, transform, crs="EPSG:4326", unit=None, **options):
    """`heights` is one band, or several. `options` are rasterio's."""
    bands = heights.reshape(-1, *heights.shape[-2:])
    path.parent.mkdir(parents=True, exist_ok=True)
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with rasterio.open(
        path, "w", "GTiff", **shape, dtype=bands.dtype, crs=crs, transform=transform, **options
    ) as raster:
        raster.write(bands)
        if unit:
            raster.units = [unit]
    return path


def write_degree(path, ground_m, south=42, west=-123, steps=120, dtype="float32", **options):
    """As Copernicus does: samples on the degree lines, but none on the southern and eastern ones.

    `ground_m` gives heights for a column of latitudes and a row of longitudes.
    """
    offsets_deg, step_deg = np.arange(steps) / steps, 1 / steps
    heights = ground_m(south + 1 - offsets_deg[:, None], west + offsets_deg[None, :])
    transform = Affine(step_deg, 0, west - step_deg / 2, 0, -step_deg, south + 1 + step_deg / 2)
    heights = np.broadcast_to(heights, (steps, steps)).astype(dtype)
    return write_raster(path, heights, transform, **options)
