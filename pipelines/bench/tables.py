"""Markdown for the figures, and for the machine that they were measured on."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from runs import Run

STAGES = ["mesh", "tree", "assemble", "solve"]


@dataclass
class Figure:
    """A measurement, what it was made from, and the accuracy that the run reached."""

    work: str
    value: float
    unit: str
    detail: str = ""
    accuracy: str = ""

    def cells(self) -> list[str]:
        value = f"{self.value:.0f}" if self.value >= 100 else f"{self.value:.3g}"
        return [self.work, value + self.unit, self.detail, self.accuracy]


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join("| " + " | ".join(row) + " |" for row in [head, ["---"] * len(head), *rows])


def measurements(figures: Iterable[Figure]) -> str:
    return table(["Work", "Measured", "From", "Accuracy"], map(Figure.cells, figures))


def stages(runs: Iterable[Run]) -> str:
    def cells(run: Run) -> list[str]:
        seconds = [run.stage(stage) for stage in STAGES]
        return [
            f"`{run.name}`",
            f"{run.summary['mesh']['vertices']:,}",
            str(run.summary["threads"]),
            *(f"{part:.2f}" for part in [*seconds, run.seconds - sum(seconds), run.seconds]),
            f"{run.matrix_bytes() / 1e6:,.0f} MB",
            f"{run.peak_bytes / 1e6:,.0f} MB",
        ]

    head = ["Cold run", "Vertices", "Threads", *map(str.title, STAGES), "Other", "Whole", "Matrices", "Peak memory"]
    return table(head, map(cells, runs)) + "\n\nTimes are in seconds. The peak counts the mapped matrices."


def largest_cache() -> int:
    """In bytes; 0 where the system does not say."""
    sizes = [path.read_text().strip() for path in Path("/sys/devices/system/cpu/cpu0/cache").glob("index*/size")]
    return max((int(size[:-1]) * 1024 for size in sizes if size.endswith("K")), default=0)


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    fields = dict(re.findall(r"^(.+?)\s*: (.*)$", info.read_text(), re.MULTILINE)) if info.exists() else {}
    processor = fields.get("model name", platform.processor() or platform.machine())
    if "cpu family" in fields:
        processor += f" (family {fields['cpu family']}, model {fields['model']})"
    flags = fields.get("flags", fields.get("Features", "")).split()
    vectors = [name for flag, name in [("avx512f", "AVX-512"), ("avx2", "AVX2"), ("asimd", "NEON")] if flag in flags]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    cache = [f"{largest_cache() >> 20} MiB of cache"] if largest_cache() else []
    memory = f"{os.sysconf('SC_PHYS_PAGES') * os.sysconf('SC_PAGE_SIZE') / 1e9:.0f} GB of memory"
    return ", ".join([processor, f"{cores} core{'s' * (cores != 1)}", *vectors[:1], *cache, memory, platform.system()])
