"""Cold runs of this version beside those of an earlier one, as ratios."""

from collections.abc import Callable, Sequence
from pathlib import Path

from runs import Run, Runner
from tables import table

# What is compared: its heading, how it is read from a run, and its unit.
MEASURES: list[tuple[str, Callable[[Run], float], str]] = [
    ("Time", lambda run: run.seconds, "s"),
    ("Matrices", lambda run: run.matrix_bytes() / 1e6, "MB"),
    ("Peak memory", lambda run: run.peak_bytes / 1e6, "MB"),
]


class Comparison:
    """Runs each scenario with one version right after the other, so that both meet the same machine."""

    def __init__(self, runner: Runner, earlier: str | None) -> None:
        self.runners = [runner, Runner(earlier or runner.hrad, runner.cache.parent, runner.values)]

    def row(self, name: str, scenarios: Sequence[Path], threads: int) -> list[str]:
        pairs = [[runner.cold(scenario, threads) for runner in self.runners] for scenario in scenarios]
        cells = [name, str(threads)]
        for _, measure, unit in MEASURES:
            now, then = (sum(measure(pair[side]) for pair in pairs) for side in (0, 1))
            digits = int(unit == "s")
            cells.append(f"{now / then:.2f} × ({now:,.{digits}f} / {then:,.{digits}f} {unit})")
        return [*cells, pairs[0][0].accuracy() if len(pairs) == 1 else ""]

    def table(self, runs: Sequence[tuple[Path, int]], scenes: Sequence[Path]) -> str:
        rows = [self.row(f"`{scenario.stem}`", [scenario], threads) for scenario, threads in runs]
        rows += [self.row(f"{len(scenes)} scenes together", scenes, 2)] if scenes else []
        head = ["Cold run", "Threads", *(heading for heading, _, _ in MEASURES), "Accuracy"]
        return table(head, rows) + "\n\nRatios are of this version over the earlier one, so less is better."
