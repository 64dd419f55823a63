"""Repeats the academic experiments of Pironneau and Tournier's paper, and writes their tables and plots.

Each experiment leaves NAME.csv and NAME.png; README.md gathers them. Exits 1 if a conclusion does not hold.
"""

import argparse
import csv
import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from runs import HERE, Array, Cells, Result, Runner
from scipy.interpolate import RegularGridInterpolator

# Nearly cubic cells, with about as many vertices as each of the paper's five meshes.
MESHES: list[Cells] = [(11, 18, 11), (16, 27, 16), (24, 40, 24), (36, 60, 36), (48, 80, 48)]
# The mesh of the other experiments. The cube's faces lie on its grid lines, and on the doubled domain's.
CELLS: Cells = (18, 30, 18)
PUBLISHED = HERE.parents[1] / "data" / "paper-table.csv"
# Products are in single precision, so an iterate may pass its neighbour by this share of its value.
ROUNDING = 1e-5


@dataclass
class Finding:
    """One experiment's table and plot, and whether its conclusion holds."""

    name: str
    title: str
    conclusion: str
    holds: bool
    header: list[str]
    rows: Sequence[Sequence[float]]
    figure: Figure


def plot(x_label: str, y_label: str, log: str = "") -> tuple[Figure, Axes]:
    """An empty plot, with a logarithmic scale on the axes named in `log`."""
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.set(xscale="log" if "x" in log else "linear", yscale="log" if "y" in log else "linear")
    axes.grid(alpha=0.3)
    return figure, axes


def mirror(runner: Runner, cells: Cells) -> Finding:
    half = runner.run("paper-test-1", cells)
    x, mirrored = half.line("x")
    half.write_reflected_mesh(runner.out / "reflected.vtu")
    _, doubled = runner.run("doubled", runner.out / "reflected.vtu").line("x")
    _, remeshed = runner.run("doubled", (2 * cells[0], cells[1], cells[2])).line("x")
    _, without = runner.run("no-mirror", cells).line("x")
    gap, loss = np.abs(mirrored / doubled - 1).max(), 1 - without / doubled

    figure, axes = plot("x (cm)", "J at (x, 25, 25)")
    axes.plot(x, mirrored, label="mirror")
    axes.plot(x, doubled, "o", fillstyle="none", label="doubled domain")
    axes.plot(x, without, label="no mirror")
    return Finding(
        "mirror",
        "A mirror against the doubled domain (Test-1)",
        f"With the mirror, J is within {gap:.2%} of the doubled domain's; the limit is 0.5%. "
        f"Without it, J is {loss.min():.0%} to {loss.max():.0%} too low. The doubled domain has the mirror image of the "
        "mesh; remeshed as one box, whose cells are not cut symmetrically, it differs by "
        f"{np.abs(mirrored / remeshed - 1).max():.1%}, which is discretisation error.",
        gap <= 0.005 < loss.min(),
        ["x", "mirror", "doubled", "remeshed", "no mirror"],
        np.column_stack([x, mirrored, doubled, remeshed, without]).tolist(),
        figure,
    )


def monotone(runner: Runner, cells: Cells) -> Finding:
    counts = [1, 2, 5, 10, 15, 20, 25]
    cold, hot = ([runner.run(start, cells, count) for count in counts] for start in ("cold-start", "hot-start"))
    solved = runner.run("paper-test-3", cells)
    solution = solved.vertices()[1]
    # From the first cold iterate, through the solution, to the first hot one, J must rise at every vertex.
    chain = np.array([run.vertices()[1] for run in [*cold, solved, *reversed(hot)]])
    wrong = int((np.diff(chain, axis=0) < -ROUNDING * chain[1:]).any(axis=0).sum())
    share = chain / solution

    figure, axes = plot("y (cm)", "J at (15, y, 15)", log="y")
    for step, (count, below, above) in enumerate(zip(counts, cold, hot, strict=True)):
        axes.plot(*below.line("y"), color=f"C{step}", label=f"iteration {count}")
        axes.plot(*above.line("y"), color=f"C{step}", linestyle="--")
    axes.plot(*solved.line("y"), "k.", label="solution")
    axes.set_title("solid: cold start; dashed: hot start")
    return Finding(
        "monotone",
        "The monotone iteration from a cold and from a hot start (Test-3)",
        f"The cold iterates rise, the hot ones fall, and they bracket the solution, at {len(solution) - wrong} of "
        f"{len(solution)} vertices. The table gives J over the solution's, at the vertex that is furthest from it.",
        wrong == 0,
        ["iteration", "cold start", "hot start"],
        [[count, share[step].min(), share[-1 - step].max()] for step, count in enumerate(counts)],
        figure,
    )


def reflections(runner: Runner, cells: Cells) -> Finding:
    runs = [runner.run(base, cells) for base in ("paper-test-3", "one-reflection")]
    (x, every), (_, one) = (run.line("x") for run in runs)
    loss = np.concatenate([1 - runs[1].line(line)[1] / runs[0].line(line)[1] for line in ("x", "duct")])

    figure, axes = plot("x or y (cm)", "J", log="y")
    for colour, line, place in [("C0", "x", "(x, 25, 25)"), ("C1", "duct", "(5, y, 5)")]:
        axes.plot(*runs[0].line(line), color=colour, label=f"every reflection, at {place}")
        axes.plot(*runs[1].line(line), color=colour, linestyle="--", label=f"one reflection, at {place}")
    return Finding(
        "reflections",
        "One reflection against all of them (Test-3)",
        f"With the paper's limit of one reflection, J is {loss.min():.0%} to {loss.max():.0%} too low on these lines.",
        loss.min() > 0,
        ["x", "every reflection", "one reflection"],
        np.column_stack([x, every, one]).tolist(),
        figure,
    )


def interpolate(run: Result, points: Array) -> Array:
    """A run's J at `points`, trilinear on its grid."""
    vertices, values = run.vertices()
    lines = [np.unique(vertices[:, axis]) for axis in range(3)]
    # The cube's inside has no vertices. Points of the medium give those places no weight.
    grid = np.zeros([len(line) for line in lines])
    grid[tuple(np.searchsorted(line, vertices[:, axis]) for axis, line in enumerate(lines))] = values
    return RegularGridInterpolator(lines, grid)(points)


def convergence(runs: list[Result]) -> Finding:
    counts, errors = [], []
    for run in runs[:-1]:
        points, values = run.vertices()
        reference = interpolate(runs[-1], points)
        counts.append(len(points))
        errors.append(float(np.linalg.norm(values - reference) / np.linalg.norm(reference)))
    sizes = (60 * 100 * 60 / np.array(counts)) ** (1 / 3)
    order = np.polyfit(np.log(sizes), np.log(errors), 1)[0]

    figure, axes = plot("mesh size h (cm)", "relative L² error of J", log="xy")
    axes.plot(sizes, errors, "o-", label=f"hrad: order {order:.1f}")
    axes.plot(sizes, errors[0] * sizes / sizes[0], ":", label="order 1, as in the paper")
    return Finding(
        "convergence",
        "The error against the mesh size (Test-3)",
        f"The error at the vertices, against the mesh of {runs[-1].summary()['mesh']['vertices']} vertices, "
        f"falls with order {order:.1f}. The paper has order 1.",
        bool((np.diff(errors) < 0).all()),
        ["vertices", "h", "error"],
        np.column_stack([counts, sizes, errors]).tolist(),
        figure,
    )


def cost(runs: list[Result]) -> Finding:
    with open(PUBLISHED, newline="", encoding="utf-8") as file:
        published = list(csv.DictReader(line for line in file if not line.startswith("#")))
    rows = []
    for run, paper in zip(runs, published, strict=False):
        summary = run.summary()
        count, matrix = summary["mesh"]["vertices"], summary["matrices"][0]
        scaled = 1e5 * run.seconds / (count ** (4 / 3) * math.log(count))
        own = [count, 1 - 1 / matrix["compression"], matrix["bytes"] / 1e6, run.seconds, scaled]
        rows.append(own + [float(paper[key]) for key in ("vertices", "volume_compression", "seconds")])
    table = np.array(rows)

    figure, axes = plot("vertices", "seconds", log="xy")
    axes.plot(table[:, 0], table[:, 3], "o-", label="hrad on this machine, every reflection")
    axes.plot(table[:, 5], table[:, 7], "s--", label="the paper on an Apple M1, one reflection")
    return Finding(
        "cost",
        "Compression and time (Test-3)",
        "Compression is the share of the dense matrix's bytes that is saved; hrad keeps the wall and volume columns "
        f"in one matrix. Times are whole runs with an empty cache, on {runs[0].summary()['threads']} threads.",
        bool((np.diff(table[:, 1]) > 0).all()),
        ["N", "compression", "MB", "seconds", "1e5 s / (N^(4/3) ln N)", "paper N", "paper compression", "paper s"],
        rows,
        figure,
    )


def write(finding: Finding, out: Path) -> str:
    """Saves a finding's table and plot, and returns its section of the page."""
    with open(out / f"{finding.name}.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([finding.header, *finding.rows])
    finding.figure.axes[0].legend(fontsize="small")
    finding.figure.savefig(out / f"{finding.name}.png", dpi=150)

    cells = [[f"{value:.0f}" if value >= 1000 else f"{value:.4g}" for value in row] for row in finding.rows]
    widths = [max(map(len, column)) for column in zip(finding.header, *cells, strict=True)]
    rule = ["-" * (width - 1) + ":" for width in widths]
    table = ["| " + " | ".join(map(str.rjust, row, widths)) + " |" for row in [finding.header, rule, *cells]]
    verdict = "" if finding.holds else "**The expected conclusion does not hold.** "
    return "\n".join([f"## {finding.title}", "", verdict + finding.conclusion, "", *table, ""])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hrad", default="hrad", help="the program")
    parser.add_argument("--out", type=Path, default=Path("out/paper"), help="the folder of the results")
    parser.add_argument("--meshes", type=int, choices=[3, 4, 5], default=5, help="how many meshes, from the coarsest")
    arguments = parser.parse_args()
    out = arguments.out
    out.mkdir(parents=True, exist_ok=True)
    runner = Runner(arguments.hrad, out)

    findings = [mirror(runner, CELLS), monotone(runner, CELLS), reflections(runner, CELLS)]
    runs = [runner.run("paper-test-3", mesh, cold=True) for mesh in MESHES[: arguments.meshes]]
    findings += [convergence(runs), cost(runs)]

    page = "# The paper's academic experiments\n"
    for finding in findings:
        section = write(finding, out)
        print(section)
        page += f"\n{section}\n![{finding.title}]({finding.name}.png)\n"
    (out / "README.md").write_text(page, encoding="utf-8")
    print(f"The tables and plots are in {out}: start with README.md")
    return 0 if all(finding.holds for finding in findings) else 1


if __name__ == "__main__":
    sys.exit(main())
