"""3-D radiative transfer: open a model once, solve it for any temperatures, and differentiate the results.

model = hrad.Model("furnace.toml")
result = model.solve(temperature=900 + 300 * model.points[:, 0])
result.walls["load"].power, result.gradient(power="load").temperature
"""

from . import _native
from ._errors import ConvergenceError, Error, HradWarning, InputError
from ._gradient import Derivatives, Gradient, WallDerivatives
from ._mesh import Mesh
from ._model import Model
from ._result import Balance, Check, Result, Samples, Series, Sun, Surface, Wall, write_study

__version__: str = _native.VERSION

__all__ = [
    "Balance",
    "Check",
    "ConvergenceError",
    "Derivatives",
    "Error",
    "Gradient",
    "HradWarning",
    "InputError",
    "Mesh",
    "Model",
    "Result",
    "Samples",
    "Series",
    "Sun",
    "Surface",
    "Wall",
    "WallDerivatives",
    "write_study",
]
