// Key figures, warnings, the comparison of scenarios, the energy balance and the probes.

function tile(label, value, detail, mood = "") {
  return html(
    "div",
    { class: `tile ${mood}` },
    html("span", {}, label),
    html("strong", {}, value),
    html("small", {}, detail),
  );
}

function keyFigures() {
  const { mesh, fields, balance, iterations } = FIRST.summary;
  const failed = RUNS.filter((run) => !run.summary.converged).length;
  const stages = allStages();
  const assembled = stages.filter((stage) => stage.stage === "assemble");
  const cached = assembled.filter((stage) => stage.cached).length;
  const key = fields.T.max > 0 ? "T" : "J";
  const shown = quantity(key);
  const [min, mean, max] = [fields[key].min, fields[key].mean, fields[key].max].map((value) =>
    format(shown.convert(value), key === "T" ? 4 : 3),
  );
  const imbalance = Math.max(...RUNS.map((run) => Math.abs(run.summary.balance?.relative_imbalance ?? 0)));
  const progress = JOINT
    ? `${failed || "all"} ${failed ? "of " : ""}${RUNS.length} scenarios`
    : `after ${plural(iterations, "iteration")}`;
  return [
    tile("Solution", failed ? "Not converged" : "Converged", progress, failed ? "bad" : "good"),
    tile(
      JOINT ? `Mean ${key} of ${FIRST.name}` : `Mean ${key}`,
      [mean, html("small", {}, ` ${shown.unit}`)],
      `from ${min} to ${max}`,
    ),
    checkTile(),
    balance && tile(JOINT ? "Largest imbalance" : "Energy imbalance", formatPercent(imbalance), "of the emitted power"),
    tile("Vertices", formatCount(mesh.vertices), `${formatCount(mesh.tetrahedra)} tetrahedra`),
    tile(
      "Time in stages",
      formatSeconds(sum(stages, (stage) => stage.seconds)),
      `${cached} of ${assembled.length} matrices cached`,
    ),
  ];
}

function sum(items, value) {
  return items.reduce((total, item) => total + value(item), 0);
}

/** Every scenario's stages, with those that they share counted once. */
function allStages() {
  const stages = new Map();
  for (const stage of RUNS.flatMap((run) => run.summary.stages)) {
    const identity = `${stage.stage} ${stage.key}`;
    if (!stages.has(identity)) stages.set(identity, stage);
  }
  return [...stages.values()];
}

function overviewSection() {
  function render() {
    const warnings = new Map();
    for (const run of RUNS) {
      for (const text of run.summary.warnings) warnings.set(text, [...(warnings.get(text) ?? []), run.name]);
    }
    const item = ([text, names]) =>
      html("li", {}, names.length < RUNS.length && html("b", {}, `${names.join(", ")}: `), text);
    return [
      html("div", { class: "tiles" }, keyFigures()),
      warnings.size > 0 &&
        html(
          "div",
          { class: "warnings" },
          html("h2", {}, plural(warnings.size, "warning")),
          html("ul", {}, [...warnings].map(item)),
        ),
    ];
  }
  return { id: "overview", render };
}

function scenariosSection() {
  if (!JOINT) return null;
  const walls = DATA.scenery.names;

  function render(state, update) {
    const [absolute, change] = [quantity("T"), quantity("T", true)];
    const changeOf = (run) => run.difference?.changes.find((one) => one.wall === state.wall);
    const size = Math.max(...RUNS.map((run) => Math.abs(changeOf(run)?.temperature ?? 0))) || 1;
    const bar = (value) => {
      const length = (50 * Math.abs(value)) / size;
      const style = `left:${value < 0 ? 50 - length : 50}%;width:${length}%;background:${value < 0 ? "#2f6ec0" : "#c7604b"}`;
      return html("span", { class: "signed-bar" }, html("i", { style }));
    };
    const cells = (run) => {
      const { summary } = run;
      const mean =
        state.wall === null ? summary.fields.T.mean : summary.walls.find((wall) => wall.name === state.wall)?.T;
      const one = changeOf(run);
      const link = html("a", { href: `./${encodeURIComponent(run.name)}/report.html` }, run.name);
      return [
        [swatch(runColour(run)), link, !summary.converged && html("span", { class: "badge bad" }, "not converged")],
        absolute.text(mean),
        one ? html("b", {}, change.text(one.temperature)) : run === FIRST ? "reference" : "–",
        one ? bar(one.temperature) : "",
        ...[...(one?.temperature_range ?? [null, null]), one?.intensity].map(formatSigned),
        ...(state.wall === null ? [] : [formatSigned(one?.flux)]),
      ];
    };
    const headings = [
      "Scenario",
      ["Mean T", absolute.unit],
      ["Mean ΔT", change.unit],
      "",
      ["Least ΔT", change.unit],
      ["Greatest ΔT", change.unit],
      ["Mean ΔJ", "W/m²/sr"],
    ];
    return [
      controls(
        choice("Over", [[null, "Whole volume"], ...walls.map((name) => [name, name])], state.wall, (wall) =>
          update({ wall }),
        ),
      ),
      table([...headings, ...(state.wall === null ? [] : [["Mean Δ flux", "W/m²"]])], RUNS.map(cells)),
      note(
        `Δ is each scenario minus ${FIRST.name}. T is the medium's temperature. A name leads to that scenario's own report.`,
      ),
    ];
  }
  return { title: "Scenarios", state: { wall: walls.includes("ground") ? "ground" : null }, render };
}

function balanceBars(balance) {
  const sides = [
    [
      "Emitted",
      [
        ["by walls", balance.emitted_by_walls, "#c2461c"],
        ["by the medium", balance.emitted_by_medium, "#eda13a"],
        ["by sources", balance.emitted_by_sources, "#a04bb5"],
      ],
    ],
    [
      "Absorbed or lost",
      [
        ["by walls", balance.absorbed_by_walls, "#1b428f"],
        ["by the medium", balance.absorbed_by_medium, "#5c9ce0"],
        ["escaped", balance.escaped, "#8a929e"],
      ],
    ],
  ];
  const totals = [balance.emitted, balance.absorbed + balance.escaped];
  const bar = ([title, allTerms], side) => {
    const terms = allTerms.filter(([, power]) => power > 1e-8 * totals[side]);
    const part = ([, power, colour]) =>
      html("i", { style: `width:${(100 * power) / Math.max(...totals)}%;background:${colour}` });
    const entry = ([name, power, colour]) => ({
      colour,
      name: `${name} ${format(power)} (${formatPercent(power / totals[side])})`,
    });
    return html(
      "div",
      { class: "balance" },
      html("b", {}, `${title}: ${format(totals[side], 5)}`),
      html("div", { class: "stack" }, terms.map(part)),
      legend(terms.map(entry)),
    );
  };
  return sides.map(bar);
}

function balanceSection() {
  const runs = RUNS.filter((run) => run.summary.balance);
  if (!runs.length) return null;

  function render(state, update) {
    const { balance, walls } = state.run.summary;
    const shown = quantity("T");
    const cells = (wall) => [
      wall.name,
      format(wall.area),
      shown.text(wall.wall_temperature > 0 ? wall.wall_temperature : NaN),
      ...[wall.incident, wall.absorbed, wall.emitted, wall.power, (wall.power ?? NaN) / wall.area].map((value) =>
        format(value),
      ),
    ];
    const powers = ["Incident", "Absorbed", "Emitted", "Net power in"].map((name) => [name, UNITS.power]);
    return [
      controls(runChoice(runs, state, update)),
      balanceBars(balance),
      note(
        `Powers are in ${UNITS.power}${FIRST.summary.units ? "" : ": watts, if the mesh is in metres"}. `,
        "Each term is computed on its own, so the imbalance of ",
        `${format(balance.imbalance, 3)} (${formatPercent(balance.relative_imbalance)} of the emitted power) measures the numerical error.`,
      ),
      table(
        ["Wall", ["Area", UNITS.area], ["Wall temperature", shown.unit], ...powers, ["Mean net flux", "W/m²"]],
        walls.map(cells),
      ),
    ];
  }
  return { title: "Energy balance", state: { run: runs[0] }, render };
}

function probesSection() {
  if (!RUNS.some((run) => run.probes.count)) return null;

  function render(state, update) {
    const difference = state.run !== FIRST;
    const { rows, count } = difference ? state.run.difference.probes : FIRST.probes;
    const keys = ["T", "J", "heating", "flux", "irradiation"].filter((key) =>
      rows.some((probe) => probe[key] !== null),
    );
    const shown = keys.map((key) => quantity(key, difference));
    const cells = (probe, index) => [
      String(index + 1),
      ...probe.point.map(formatCoordinate),
      ...keys.map((key, k) => shown[k].text(probe[key])),
    ];
    const heading = (key, k) => [
      (difference ? "Δ " : "") + (key.length === 1 ? key : QUANTITIES[key].name),
      shown[k].unit,
    ];
    return [
      controls(mapChoice(state, update)),
      count
        ? table(["#", ...AXES.map((axis) => [axis, UNITS.length]), ...keys.map(heading)], rows.map(cells))
        : note("These two scenarios have no probe in common."),
      count > rows.length &&
        note(`These are the first ${rows.length} of ${formatCount(count)}; the CSV file has them all.`),
    ];
  }
  return { title: "Probes", state: { run: RUNS[JOINT ? 1 : 0] }, render };
}
