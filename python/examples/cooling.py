"""A ball of hot gas cools in a cold box: radiation as the source term of a transient solver."""

import numpy as np

import hrad

CAPACITY = 400.0  # density times specific heat, in J/m³/K
STEP = 0.02  # s

model = hrad.Model(
    {
        "mesh": {"unit": "m", "box": {"min": [0, 0, 0], "max": [1, 1, 1], "cells": [16, 16, 16]}},
        "medium": {"extinction": 1.0},
        "walls": {"default": {"temperature": 300, "emissivity": 0.8}},
    }
)


def energy(temperature: np.ndarray) -> float:
    return float(CAPACITY * temperature[model.cells].mean(axis=1) @ model.volumes)


start = 300 + 1500 * np.exp(-((model.points - 0.5) ** 2).sum(axis=1) / 0.5**2)
temperature, delivered = start, 0.0
for step in range(100):
    result = model.solve(temperature=temperature)
    if step % 20 == 0:
        print(f"{step * STEP:.1f} s: at most {temperature.max():.0f} K, and {result.power('*'):.0f} W into the walls")
    temperature = temperature + STEP * result.heating / CAPACITY
    delivered += STEP * result.power("*")

lost = energy(start) - energy(temperature)
print(f"The gas lost {lost:.0f} J, and the walls took {delivered:.0f} J")
result.write("out/cooling")
