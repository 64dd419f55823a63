// What the chosen results depend on: a table, and further quantities for the walls and the slices.

const INFLUENCES = {
  T: { parts: "regions", name: "Temperature", unit: "K", extent: "³" },
  source: { parts: "regions", name: "Source", unit: `(${UNITS.heating})`, extent: "³" },
  wall_temperature: { parts: "walls", name: "Temperature", unit: "K", extent: "²" },
  intensity: { parts: "walls", name: "Intensity", unit: "(W/m²/sr)", extent: "²" },
};

function goalUnit({ name }) {
  const key = name.split("_")[0];
  return key === "power" ? UNITS.power : (QUANTITIES[key].unit ?? "K");
}

/** The keys of the densities that a map may offer. */
const SENSITIVITY_KEYS = (FIRST.summary.sensitivities ?? []).flatMap((goal) =>
  Object.entries(INFLUENCES).map(([field, { name, unit, extent }]) => {
    const [key, symbol] = [`d${goal.name}_d${field}`, `∂ ${goal.name} / ∂ ${name.toLowerCase()}`];
    const per = `${goalUnit(goal)} per ${unit} per ${UNITS.length}${extent}`;
    QUANTITIES[key] = { name: symbol, symbol, unit: per, signed: true };
    return key;
  }),
);

function sensitivitiesSection() {
  const runs = RUNS.filter((run) => run.summary.sensitivities);
  if (!runs.length) return null;

  function render(state, update) {
    const goals = state.run.summary.sensitivities;
    const goal = goals.find(({ name }) => name === state.name) ?? goals[0];
    const tableOf = (parts, heading) => {
      const shown = Object.entries(INFLUENCES).filter(([field, one]) => one.parts === parts && field in goal[parts][0]);
      const headings = shown.map(([, { name, unit }]) => [name, `${goalUnit(goal)} per ${unit}`]);
      const cells = (part) => [part.name, ...shown.map(([field]) => formatSigned(part[field]))];
      return table([heading, ...headings], goal[parts].map(cells));
    };
    return [
      controls(
        runChoice(runs, state, update),
        choice(
          "Result",
          goals.map(({ name }) => [name, name]),
          goal.name,
          (name) => update({ name }),
        ),
      ),
      note(
        `${goal.name} is ${format(goal.value, 5)} ${goalUnit(goal)}. `,
        "Below is its change for an even rise of one field in one region or wall. ",
        "A scenario's own report maps these under Walls and Slices.",
      ),
      tableOf("regions", "Region"),
      tableOf("walls", "Wall"),
    ];
  }
  return { title: "Sensitivities", state: { run: runs[0] }, render };
}
