"""One small study, run once for the tests beside this file. HRAD names the program."""

import atexit
import functools
import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

# Names that would be markup, script or a formula if they were not kept as text.
WALL = "</script><img src=x onerror='document.title=1'> & \"é\""
LINE = "=1+1,<b>up</b>"
VARIANT = "more <i>CO2 & #1"

BASE = f"""
[mesh]
unit = "km"

[mesh.box]
min = [0, 0, 0]
max = [2, 2, 1]
cells = [8, 8, 6]
solids = [{{ name = {json.dumps(WALL)}, min = [0, 0, 0], max = [0.5, 1, 0.5] }}]

[medium]
extinction = 0.5

[spectrum]
file = "spectrum.txt"
columns = [1, 2]
axis = "um"

[walls]
zmin.temperature = 300

[output]
probes = "probes.csv"
lines = [{{ name = {json.dumps(LINE)}, from = [1.5, 1, 0], to = [1.5, 1, 1], points = 9 }}]
sensitivities = [{{ T = 2 }}, {{ power = {json.dumps(WALL)} }}]
"""

MORE = """
extends = "base.toml"
spectrum.changes = [{ from_um = 14, to_um = 18, set = 1 }]
"""

WINTER = """
extends = "alps/alps.toml"
mesh.terrain = { crop = { min = [341000, 5096000], max = [344000, 5099000] }, layers = 3 }
sun.times = { to = 2026-12-25T18:00:00+01:00, every = "1h" }
"""

SNOW = """
mesh.box = { min = [0, 0, 0], max = [2, 2, 1], cells = [4, 4, 3] }
medium = { extinction = 0.3, temperature = 260 }
sun = { flux = 1000, zenith = 40, azimuth = 180 }
walls.zmin = { temperature = 270, emissivity = { solar = 0.15, thermal = 0.98 } }
"""

SOOTY = """
extends = "snow.toml"
walls.zmin.emissivity = { solar = 0.5, thermal = 0.98 }
"""


def scratch() -> Path:
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    return folder


@functools.cache
def sunlit() -> Path:
    """The directory that `hrad run` wrote for five days on a part of the example `alps`."""
    folder = scratch()
    (folder / "winter.toml").write_text(WINTER, encoding="utf-8")
    for arguments in ["init alps", "run winter.toml --out out --cache cache"]:
        subprocess.run([os.environ.get("HRAD", "hrad"), *arguments.split(), "--quiet"], cwd=folder, check=True)
    return folder / "out"


@functools.cache
def snowy() -> Path:
    """The directory that `hrad run` wrote for clean snow and sooty snow in the sun."""
    folder = scratch()
    for name, text in {"snow.toml": SNOW, "sooty.toml": SOOTY}.items():
        (folder / name).write_text(text, encoding="utf-8")
    arguments = "run snow.toml sooty.toml --out out --cache cache --quiet"
    subprocess.run([os.environ.get("HRAD", "hrad"), *arguments.split()], cwd=folder, check=True)
    return folder / "out"


@functools.cache
def results() -> Path:
    """The directory that `hrad run` wrote for the base scenario and its variant."""
    folder = scratch()
    files = {
        "base.toml": BASE,
        f"{VARIANT}.toml": MORE,
        "probes.csv": "x,y,z\n1.5,1,0\n1,1,0.5\n",
        "spectrum.txt": "2 0.1\n8 0.9\n11 0\n14 0.3\n18 0.4\n100 1\n",
    }
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    scenarios = ["base.toml", f"{VARIANT}.toml"]
    command = [os.environ.get("HRAD", "hrad"), "run", *scenarios, "--out", "out", "--cache", "cache", "--quiet"]
    subprocess.run(command, cwd=folder, check=True)
    return folder / "out"
