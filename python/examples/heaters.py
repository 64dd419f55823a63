"""Finds the temperatures of six heaters in a roof that give a load an even flux. Needs scipy."""

import numpy as np
from scipy.optimize import minimize

import hrad

TARGET = 40e3  # W/m²
HEATERS = [f"heater{index}" for index in range(6)]

model = hrad.Model(
    {
        "mesh": {
            "unit": "m",
            "box": {"min": [0, 0, 0], "max": [3, 0.5, 0.5], "cells": [24, 4, 4]},
            "walls": [{"name": "load", "where": "nz > 0.9 and abs(x - 1.5) < 1.25"}]
            + [{"name": name, "where": f"nz < -0.9 and x > {index / 2}"} for index, name in enumerate(HEATERS)],
        },
        "medium": {"extinction": 0.2},
        "walls": {
            "default": {"temperature": "equilibrium", "emissivity": 0.6},
            "y*": {"mirror": 1},  # the furnace is wide
            "xmax": {},  # and its door is open
            "heater*": {"temperature": 1100, "emissivity": 0.9},
            "load": {"temperature": 600, "emissivity": 0.8},
        },
    }
)
shares = np.zeros(len(model.faces))
shares[model.walls["load"]] = model.areas[model.walls["load"]]
shares /= shares.sum()


def solve(temperatures: np.ndarray) -> hrad.Result:
    return model.solve(walls={name: {"temperature": value} for name, value in zip(HEATERS, temperatures)})


def misfit(temperatures: np.ndarray) -> tuple[float, np.ndarray]:
    """The mean square of the flux's error in per cent, and its gradient."""
    result = solve(temperatures)
    error = 100 * (result.flux_mean / TARGET - 1)
    gradient = result.gradient(flux_mean=2 * shares * error * 100 / TARGET)
    return float(shares @ error**2), np.array([gradient.wall(name).total for name in HEATERS])


even = np.full(len(HEATERS), 1100.0)
best = minimize(misfit, even, jac=True, method="L-BFGS-B", bounds=[(600, 1600)] * len(HEATERS), tol=1e-4)
print(f"With all at 1100 K the flux is off by {misfit(even)[0] ** 0.5:.1f}% rms")
print(f"With {best.x.round()} K, found in {best.nfev} solves, by {best.fun**0.5:.1f}%")
solve(best.x).write("out/heaters")
