"""Runs programs, and measures their time, their memory and their accuracy."""

import csv
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# A measurement is repeated this often at most, while it has taken less than this many seconds in all.
REPEATS = 3
PATIENCE = 6.0


class Failure(Exception):
    """A program failed, or did other work than was to be measured."""


@dataclass
class Finished:
    """A program that has exited with 0."""

    seconds: float
    peak_bytes: int
    output: str


def execute(*command: object, folder: Path | None = None) -> Finished:
    words = [str(word) for word in command]
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        try:
            process = subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=output, stderr=errors, cwd=folder)
        except OSError as error:
            raise Failure(f"{words[0]}: {error.strerror}") from error
        # Unlike `wait`, this gives the peak memory of this one child.
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode != 0:
            raise Failure(f"{words[0]} exited with {process.returncode}: {errors.read().decode(errors='replace')}")
        return Finished(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), output.read().decode())


def read_rows(path: Path) -> list[dict[str, str]]:
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@dataclass
class Run:
    """One `hrad run`, with the results of its first scenario."""

    name: str
    seconds: float
    peak_bytes: int
    summary: dict[str, Any]
    probes: list[dict[str, str]]
    # The reference values of the probes, if the scenario has any.
    values: list[dict[str, str]]

    def stage(self, name: str, figure: str = "seconds") -> float:
        return sum(stage[figure] for stage in self.summary["stages"] if stage["stage"] == name)

    def matrix_bytes(self) -> float:
        return self.stage("assemble", "bytes")

    def misses(self) -> list[tuple[dict[str, str], float]]:
        """Each reference value, and how far the run is from it."""
        pairs = zip(self.values, self.probes, strict=True)
        return [(row, abs(float(found[row["quantity"]] or "inf") - float(row["value"]))) for row, found in pairs]

    def share_of_tolerance(self) -> float:
        return max(miss / float(row["tolerance"]) for row, miss in self.misses())

    def accuracy(self) -> str:
        """What its own check finds at the vertices, and how near its probes are to their reference values."""
        rms = (self.summary.get("check") or {}).get("rms")
        parts = [] if rms is None else [f"{rms:.1%} rms at vertices"]
        if self.values:
            parts.append(f"probes at {self.share_of_tolerance():.2f} of the tolerance")
        return "; ".join(parts)


def fastest(measure: Callable[[], Run]) -> Run:
    runs = [measure()]
    while len(runs) < REPEATS and sum(run.seconds for run in runs) < PATIENCE:
        runs.append(measure())
    return min(runs, key=lambda run: run.seconds)


class Runner:
    """Runs hrad with one scratch cache, and keeps each measurement for the items that share it."""

    def __init__(self, hrad: str, folder: Path, values: dict[Path, Path]) -> None:
        self.hrad = hrad
        self.cache = folder / "cache"
        self.results = folder / "results"
        self.values = values
        self.cold_runs: dict[tuple[Path, int], Run] = {}

    def empty_cache(self) -> None:
        shutil.rmtree(self.cache, ignore_errors=True)

    def run(self, scenarios: Sequence[Path], threads: int, program: Sequence[object] = ()) -> Run:
        """`program` takes the place of `hrad run`."""
        shutil.rmtree(self.results, ignore_errors=True)
        flags = ["--cache", self.cache, "--out", self.results, "--threads", threads, "--quiet"]
        finished = execute(*(program or [self.hrad, "run"]), *scenarios, *flags)
        first = scenarios[0]
        results = self.results / first.stem if len(scenarios) > 1 else self.results
        summary = json.loads((results / "summary.json").read_text(encoding="utf-8"))
        values = read_rows(self.values[first]) if first in self.values else []
        probes = read_rows(results / "probes.csv") if (results / "probes.csv").exists() else []
        return Run(first.stem, finished.seconds, finished.peak_bytes, summary, probes, values)

    def cold(self, scenario: Path, threads: int = 2) -> Run:
        """A whole run from an empty cache."""

        def measure() -> Run:
            self.empty_cache()
            return self.run([scenario], threads)

        if (scenario, threads) not in self.cold_runs:
            self.cold_runs[scenario, threads] = fastest(measure)
        return self.cold_runs[scenario, threads]

    def warm(self, scenarios: Sequence[Path], threads: int = 2) -> Run:
        """A whole run on the matrices that the last cold run left."""

        def measure() -> Run:
            run = self.run(scenarios, threads)
            if not all(stage["cached"] for stage in run.summary["stages"] if stage["stage"] == "assemble"):
                raise Failure(f"{run.name} did not find its matrices in the cache")
            return run

        return fastest(measure)
