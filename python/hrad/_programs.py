"""The five programs, as the package installs them."""

import signal
import sys
from functools import partial

from . import _native


def _run(stage: str) -> int:
    # Python's own handler would wait for the program to end.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.main(stage, sys.argv)


hrad, mesh, tree, assemble, solve = (partial(_run, stage) for stage in ("", "mesh", "tree", "assemble", "solve"))
