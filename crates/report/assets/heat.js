// Radiated, conducted and carried power.

function heatSection() {
  const runs = RUNS.filter((run) => run.summary.heat);
  if (!runs.length) return null;

  function render(state, update) {
    const { heat, walls } = state.run.summary;
    const headings = (names) => names.map((name) => [name, UNITS.power]);
    const cells = (name, powers) => [name, ...powers.map((power) => format(power))];
    const ofWall = (wall) =>
      cells(wall.name, [wall.power, wall.conducted, wall.carried, wall.total, wall.supplied, wall.lost]);
    return [
      controls(runChoice(runs, state, update)),
      table(
        ["Medium", ...headings(["Released", "Radiated", "Conducted", "Carried", "Imbalance"])],
        [cells("in equilibrium", [heat.released, heat.radiated, heat.conducted, heat.carried, heat.imbalance])],
      ),
      note(
        "The medium's powers leave it, and the walls' reach them. Carried heat is counted from 0 K, ",
        "so only the sum of an inlet and its outlet has a meaning.",
      ),
      table(
        ["Wall", ...headings(["Radiated", "Conducted", "Carried", "Total", "Put in", "Lost outside"])],
        walls.map(ofWall),
      ),
    ];
  }
  return { title: "Heat", state: { run: runs[0] }, render };
}
