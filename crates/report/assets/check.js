// The run's measured error, and the points where it was measured, in a 3-D view of the walls.

/** Classes of error: the least size of each, as a share of the limit, and its colours for too low and too high. */
const ERROR_CLASSES = [
  { from: 1, radius: 6, colours: ["#1d4e9b", "#b3261e"] },
  { from: 1 / 3, radius: 4.5, colours: ["#7fb0e6", "#f0a070"] },
  { from: 0, radius: 3, colours: ["#ffffff", "#ffffff"] },
];
const WORST_LISTED = 5;
const CHECKED_RUNS = RUNS.filter((run) => run.summary.check);

function checkTile() {
  if (!CHECKED_RUNS.length) return null;
  const { rms, max, limit } = CHECKED_RUNS.map((run) => run.summary.check).reduce((a, b) => (b.rms > a.rms ? b : a));
  const label = JOINT ? "Largest measured error" : "Measured error";
  return tile(label, formatPercent(rms), `rms; ${formatPercent(max)} at worst`, rms > limit ? "bad" : "good");
}

const formatError = (error) => (error ? `${formatSigned(100 * error)}%` : "within the noise");

/** A circle for J, and a square for the irradiation. */
function errorMark(sample, limit, [x, y]) {
  const { radius, colours } = ERROR_CLASSES.find(({ from }) => Math.abs(sample.error) >= from * limit);
  const style = { class: "checked", fill: colours[Number(sample.error > 0)], stroke: "#1c2330", "stroke-width": 0.7 };
  const half = 0.9 * radius;
  return sample.quantity === "J"
    ? svg("circle", { ...style, cx: x, cy: y, r: radius })
    : svg("rect", { ...style, x: x - half, y: y - half, width: 2 * half, height: 2 * half });
}

function errorLegend(limit) {
  const [large, small, least] = ERROR_CLASSES;
  const entry = ({ from, colours }, high) => ({
    colour: colours[high],
    name: `over ${formatPercent(from * limit)} too ${high ? "high" : "low"}`,
  });
  const closer = { colour: `${least.colours[0]};outline:1px solid #5b6470`, name: "closer" };
  return legend([entry(large, 0), entry(small, 0), closer, entry(small, 1), entry(large, 1)]);
}

function checkSection() {
  if (!CHECKED_RUNS.length) return null;
  const sheet = unpackSheet(DATA.scenery.walls);
  const normals = pointNormals(sheet);
  const levels = patchLevels(sheet);
  const values = new Float64Array(normals.length);
  const grey = { share: () => 0, table: [[226, 229, 234]] };
  const view = { ...HOME_VIEW };

  function render(state, update, width) {
    const { rms, max, noise, limit, rays, samples } = state.run.summary.check;
    const size = [width, Math.round(Math.max(320, Math.min(520, width * 0.5)))];
    const canvas = html("canvas");
    const marks = svg("svg", { class: "clip", width: size[0], height: size[1] });
    const label = "The points where the error was measured, in 3-D. The arrow keys turn them.";
    const attributes = { class: "layers turnable", tabindex: 0, role: "img", "aria-label": label };
    const stage = html("div", attributes, canvas, marks);
    let places;
    const draw = (density) => {
      const eye = camera(view, BOUNDS, size);
      const screen = new Float64Array(sheet.positions.length);
      normals.forEach((_, point) => screen.set(eye.project(sheet.positions.subarray(3 * point)), 3 * point));
      const light = Float32Array.from(normals, (normal) => 1 + 0.3 * (Math.abs(dot(normal, eye.lamp)) - 0.8));
      const triangles = facingTriangles(sheet.triangles, screen);
      paint(canvas, size, density, { screen, triangles, values, colours: grey, light, levels });
      places = samples.map(({ point }) => eye.project(point));
      // The worst come first, and are drawn on top.
      const drawn = samples.map((sample, index) => errorMark(sample, limit, places[index])).reverse();
      marks.replaceChildren(svg("g", {}, boxAxes(BOUNDS, eye), drawn));
    };
    draw(2);
    makeTurnable(stage, view, draw);
    withTip(stage, (x, y) => {
      const sample = samples.find((_, index) => Math.hypot(places[index][0] - x, places[index][1] - y) < 7);
      if (!sample) return null;
      return [
        formatError(sample.error),
        `${sample.quantity} at ${formatPoint(sample.point)}`,
        `${format(sample.value)}; rays find ${format(sample.traced)} ± ${format(sample.noise, 2)}`,
      ];
    });

    const cells = ({ point, quantity, value, traced, noise, error }) => [
      formatPoint(point),
      `${quantity} (${QUANTITIES[quantity].unit})`,
      format(value),
      format(traced),
      format(noise, 2),
      formatError(error),
    ];
    const headings = ["Worst points", "Quantity", "Result", "Rays find", "Their noise", "Error"];
    const scenarios = CHECKED_RUNS.map((run) => [run, run.name]);
    return [
      JOINT && controls(choice("Scenario", scenarios, state.run, (run) => update({ run }))),
      html(
        "p",
        {},
        `${formatPercent(rms)} rms (± ${formatPercent(noise)}) and ${formatPercent(max)} at worst, `,
        `against ${plural(rays, "ray")} for ${plural(samples.length, "point")}.`,
      ),
      html("figure", { class: "map" }, stage),
      errorLegend(limit),
      table(headings, samples.slice(0, WORST_LISTED).map(cells), 2),
      note(
        "Circles are J, and squares the irradiation; those behind walls show too. Drag to turn. ",
        "An error is the miss, less twice the noise, over the traced value plus 5% of the mean. ",
        state.run !== FIRST && `The walls are those of ${FIRST.name}.`,
      ),
    ];
  }
  return { title: "Error", state: { run: CHECKED_RUNS[0] }, render };
}
