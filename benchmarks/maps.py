"""Loading a map with points, against just reading the two files with geopandas."""

import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from pdla_datasets import load
from timing import best_times, peak_megabytes

CORNER, UTM = np.array([450_000, 5_450_000]), "EPSG:25832"


def town(count, block, seed=0):
    """So many bent streets of about `block` metres, in a grid, and as many addresses."""
    rng, side = np.random.default_rng(seed), int(np.ceil((count / 2) ** 0.5)) + 1
    places = CORNER + block * (np.dstack(np.indices((side, side))) + rng.uniform(-0.2, 0.2, (side, side, 2)))
    tails = np.vstack([places[:-1].reshape(-1, 2), places[:, :-1].reshape(-1, 2)])[:count]
    heads = np.vstack([places[1:].reshape(-1, 2), places[:, 1:].reshape(-1, 2)])[:count]
    bends = (tails + heads) / 2 + rng.uniform(-0.05, 0.05, tails.shape) * block
    lines, names = shapely.linestrings(np.stack([tails, bends, heads], axis=1)), np.arange(count).astype(str)
    points = shapely.points(CORNER + rng.uniform(0, block * (side - 2), (count, 2)))
    return [gpd.GeoDataFrame({"name": names}, geometry=shapes, crs=UTM) for shapes in (lines, points)]


def main():
    print("| Lines and points | Format | Edges | `load` | Over reading | Memory |\n|---|---|---|---|---|---|")
    for count, block, suffix in (
        (10**5, 90, "gpkg"),
        (10**5, 90, "shp"),
        (10**5, 90, "geojson"),
        (4 * 10**5, 90, "gpkg"),
    ):
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder, f"{name}.{suffix}") for name in ("streets", "points")]
            for frame, path in zip(town(count, block), paths, strict=True):
                frame.to_file(path)

            def ours(paths=paths):
                return load(paths[0], points=paths[1], root=0)

            seconds, reading = best_times(
                ours, lambda paths=paths: list(map(gpd.read_file, paths)), repeats=3
            )
            edges, memory = len(ours().chart.ends), peak_megabytes(ours)
            cells = f"{edges:,} | {seconds:.2f} s | {seconds / reading:.1f} | {memory:.0f} MB"
            print(f"| {count:,} | {suffix} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
