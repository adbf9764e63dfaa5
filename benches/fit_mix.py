"""Fit the table of features in src/fitted/mod.rs to the output of the `mix` benchmark: fit_mix.py TABLE."""

import json
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import RectBivariateSpline
from scipy.optimize import minimize

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

# Holds the effects small, so that eight photographs do not decide too much.
RIDGE = 0.02


def main(table: Path) -> None:
    rows = [line.split("; ") for line in table.read_text().splitlines()]
    groups = np.array([row[0].split()[0] for row in rows])
    is_smooth = groups == "smooth"
    features = np.array([json.loads(row[1]) for row in rows])
    grids = np.array([[json.loads(point) for point in row[2:]] for row in rows])
    axes = [np.unique(grids[0, :, axis]) for axis in (0, 1)]
    surfaces = [RectBivariateSpline(*axes, grid[:, 2].reshape(len(axes[0]), -1)) for grid in grids]
    fine = [np.linspace(axis[0], axis[-1], 40) for axis in axes]
    best = np.array([surface(*fine).max() for surface in surfaces])

    low, typical, high = np.percentile(features[~is_smooth], [1, 50, 99], axis=0)
    high[-1] = features[:, -1].max()
    centre, spread = typical.copy(), features.std(0) + 1e-9
    centre[0], spread[0] = 0, 1
    scaled = (features.clip(low, high) - centre) / spread

    def losses(effects: Array) -> Array:
        chosen = scaled @ effects.reshape(-1, 2)
        inside = chosen.clip([axis[0] for axis in axes], [axis[-1] for axis in axes])
        scores = [surface.ev(*point) for surface, point in zip(surfaces, inside, strict=True)]
        loss: Array = best - scores + ((chosen - inside) ** 2).sum(1)
        return loss

    def fitted(start: Array, free: slice, cases: Mask) -> Array:
        def whole(part: Array) -> Array:
            effects = start.copy()
            effects[free] = part
            return effects

        def cost(part: Array) -> float:
            loss = losses(whole(part))[cases]
            return float(np.mean(loss + 0.3 * loss**2) + RIDGE * np.sum(whole(part)[2:] ** 2))

        return whole(minimize(cost, start[free], method="BFGS", options={"gtol": 1e-4}).x)

    # Smooth scenes act only through the last feature, so that the others do not pay for them.
    start = np.zeros(2 * len(centre))
    start[:2] = -0.9, -1.6
    found = fitted(fitted(start, slice(-2), ~is_smooth), slice(-2, None), np.ones_like(is_smooth))
    effects = found.reshape(-1, 2) / spread[:, None]
    effects[0] -= centre @ effects
    for ends, middle, (on_tv, on_hessian) in zip(zip(low, high, strict=True), typical, effects, strict=True):
        print(f"feature([{ends[0]:.2f}, {ends[1]:.2f}], {middle:.2f}, {on_tv:.3f}, {on_hessian:.3f}),")

    loss = losses(found)
    for group in np.unique(groups):
        own = loss[groups == group]
        print(f"// {group}: {own.mean():.2f} dB from the best, at worst {own.max():.2f}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
