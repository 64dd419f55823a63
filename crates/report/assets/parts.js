// Thermal radiation and sunlight apart, and each scenario's forcing.

const PART_QUANTITIES = {
  warming: ["Warming", "K/day"],
  warming_thermal: ["Thermal warming", "K/day"],
  warming_solar: ["Solar warming", "K/day"],
  heating_thermal: ["Thermal heating", UNITS.heating],
  heating_solar: ["Solar heating", UNITS.heating],
  flux_thermal: ["Thermal flux", "W/m²"],
  flux_solar: ["Solar flux", "W/m²"],
  irradiation_thermal: ["Thermal irradiation", "W/m²"],
  irradiation_solar: ["Solar irradiation", "W/m²"],
};
const PART_KEYS = Object.keys(PART_QUANTITIES);
for (const [key, [name, unit]] of Object.entries(PART_QUANTITIES)) {
  QUANTITIES[key] = { name, symbol: name, unit, signed: true };
}

function partsSection() {
  const runs = RUNS.filter((run) => run.summary.fields.heating_solar);
  if (!runs.length) return null;
  const headings = (names) => names.map((name) => [name, "W/m²"]);

  function forcings() {
    const rows = RUNS.flatMap((run) =>
      (run.difference?.changes ?? [])
        .filter(({ wall, forcing }) => forcing && (wall === null || Math.abs(forcing.total) > 0))
        .map(({ wall, forcing }) => [
          run.name,
          wall ?? "the air and all beneath it",
          ...[forcing.total, forcing.thermal, forcing.solar].map(formatSigned),
        ]),
    );
    return (
      rows.length > 0 && [
        table(["Scenario", "Into", ...headings(["Forcing", "Thermal", "Solar"])], rows),
        note(`The forcing is the net flux minus that of ${FIRST.name}, per unit of level area.`),
      ]
    );
  }

  function render(state, update) {
    const { walls, top } = state.run.summary;
    const ofWall = (wall) => [
      wall.name,
      ...[wall.incident_thermal, wall.incident_solar, wall.power_thermal, wall.power_solar].map((power) =>
        format((power ?? NaN) / wall.area),
      ),
    ];
    return [
      forcings(),
      runs.length > 1 && controls(runChoice(runs, state, update)),
      table(
        ["Wall", ...headings(["Thermal irradiation", "Solar irradiation", "Thermal flux", "Solar flux"])],
        walls.map(ofWall),
      ),
      top && note(`Down through the top, net: ${format(top.thermal)} W/m² thermal, and ${format(top.solar)} W/m² solar.`),
    ];
  }
  return { title: JOINT ? "Forcing" : "Thermal and solar", id: "parts", state: { run: runs[0] }, render };
}
