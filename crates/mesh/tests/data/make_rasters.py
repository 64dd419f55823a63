"""Writes the GeoTIFFs in gdal/ with GDAL itself: pip install rasterio.

Each has 20 rows and 24 columns, 30 units apart, of the plane z = 100 + 2 column + row.
"""

import os
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

PLANE = 100 + np.add.outer(np.arange(20), 2 * np.arange(24))
SHOWN = np.full(PLANE.shape, 255, "u1")
SHOWN[5:7, 8:10] = 0
HOLED = np.where(SHOWN, PLANE, 0)
TILES: dict[str, Any] = {"tiled": True, "blockxsize": 16, "blockysize": 16}


def write(name: str, bands: list[Any], dtype: str = "int16", **options: Any) -> None:
    """`place` is the system, the north-west corner and the step; `mask` and `tags` are set on the open file."""
    crs, x, y, step = options.pop("place", ("EPSG:32632", 500_000, 5_000_000, 30))
    mask, tags = options.pop("mask", None), options.pop("tags", {})
    shape = {"width": 24, "height": 20, "count": len(bands), "dtype": dtype}
    transform = rasterio.Affine(step, 0, x, 0, -step, y)
    with rasterio.open(f"{name}.tif", "w", "GTiff", crs=crs, transform=transform, **shape, **options) as file:
        file.write(np.array(bands).astype(dtype))
        if mask is not None:
            file.write_mask(mask)
        for key, value in tags.items():
            setattr(file, key, value)


def same_plane() -> None:
    """Every way to store it."""
    two = [PLANE, 7 * PLANE]
    write("plane-lzw", two, "int32", compress="lzw", predictor=2, endianness="big", **TILES)
    write("plane-zstd", two, "float32", compress="zstd", predictor=3, interleave="band")
    write("plane-lzma", [PLANE], "float64", compress="lzma", predictor=3, endianness="big")
    write("plane-packbits", [PLANE], "uint16", compress="packbits", nbits=12)
    write("plane-half", [PLANE], "float32", compress="deflate", nbits=16)
    write("plane-lerc", two, compress="lerc_zstd", **TILES)
    write("plane-lerc-mask", [np.where(SHOWN, PLANE, np.nan)], "float32", compress="lerc")
    write("plane-alpha", [HOLED, SHOWN], "uint8", alpha="yes", compress="deflate")
    write("plane-mask", [HOLED], mask=SHOWN, compress="deflate", **TILES)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False):
        write("plane-mask-beside", [HOLED], mask=SHOWN, compress="deflate")
    corner = np.where(np.add.outer(np.arange(20) < 16, np.arange(24) < 16), PLANE, -1)
    write("sparse-nodata", [corner], nodata=-1, sparse_ok=True, **TILES)
    write("plane-second-band-scaled", two, compress="deflate", tags={"scales": (1, 5), "units": ("m", "ft")})
    write("plane-centimetres", [50 * (PLANE - 90)], tags={"scales": (2,), "offsets": (9000,), "units": ("cm",)})
    write("plane-depths", [-PLANE], compress="deflate", place=("EPSG:32632+5715", 500_000, 5_000_000, 30))


def maps() -> None:
    """Other places."""
    for name, place in {
        "plate-carree": ("EPSG:4087", 700_000, 6_000_000, 30),
        "mercator-feet": ("+proj=merc +lat_ts=40 +datum=WGS84 +units=ft", 0, 20_000_000, 30),
        "polar": ("EPSG:3413", -300, 300, 30),
        "mollweide": ("ESRI:54009", 5_000_000, 5_000_000, 30),
        "grads": ("EPSG:4807", 3, 50, 0.001),
        "feet-and-metres": ("EPSG:2263+5703", 1_000_000, 200_000, 30),
    }.items():
        write(name, [PLANE], compress="deflate", place=place)


if __name__ == "__main__":
    os.makedirs(Path(__file__).parent / "gdal", exist_ok=True)
    os.chdir(Path(__file__).parent / "gdal")
    same_plane()
    maps()
