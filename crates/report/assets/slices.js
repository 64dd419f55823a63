// Plane cuts through the volume.

function slicePlot(slice, values, shown, colours, width) {
  const [u, v] = [0, 1, 2].filter((axis) => axis !== slice.axis);
  const label = (axis) => `${AXES[axis]} (${UNITS.length})`;
  const [x, y] = [u, v].map((axis) => ({ scale: linearScale(...BOUNDS[axis]), label: label(axis) }));
  // True to shape, unless that would leave only a sliver.
  const trueAspect = (y.scale.max - y.scale.min) / (x.scale.max - x.scale.min);
  const aspect = Math.max(1 / 6, Math.min(4, trueAspect));
  const across = Math.min(width - MARGIN.left - MARGIN.right - COLOUR_BAR_WIDTH, 480 / aspect);
  const size = [Math.round(across), Math.round(across * aspect)];

  const { positions, triangles } = unpackSheet(slice.sheet);
  const screen = positions.map((_, i) => {
    const point = i - (i % 3);
    return [size[0] * x.scale.share(positions[point + u]), size[1] * (1 - y.scale.share(positions[point + v])), 0][
      i % 3
    ];
  });
  const canvas = html("canvas", { class: "outside", style: `margin:${MARGIN.top}px 0 0 ${MARGIN.left}px` });
  const pick = paint(canvas, size, 2, { screen, triangles, values, colours });
  const stage = withTip(html("div", { class: "layers" }, canvas, frame(...size, x, y, false).node), (px, py) => {
    const hit = pick(px - MARGIN.left, py - MARGIN.top);
    return hit && [`${shown.text(hit.read(values))} ${shown.unit}`, formatPoint(hit.point(positions))];
  });
  const figure = html(
    "figure",
    { class: "map slice" },
    stage,
    colourBar(colours, Math.max(200, size[1] + 2 * MARGIN.top)),
  );
  return { figure, stretched: aspect !== trueAspect };
}

/** The middle upright slice, unless J is concentrated elsewhere: then the widest of those through its peak. */
function openingSlice(slices) {
  const intensities = FIRST.fields.slices.map((fields) => unpackField(fields.J));
  const upright = slices.filter((slice) => slice.axis === 1);
  const middle = upright[Math.floor(upright.length / 2)] ?? slices[0];
  const ranges = intensities.map((values) => extent([values]));
  const peak = Math.max(...ranges.map((range) => range.max));
  if (ranges[slices.indexOf(middle)].max > peak / 3 && !suitsLog(quantity("J"), intensities)) return middle;
  const breadth = (slice) => ranges[slices.indexOf(slice)].max ** 4 / (BOUNDS[slice.axis][1] - BOUNDS[slice.axis][0]);
  return slices.reduce((best, slice) => (breadth(slice) >= breadth(best) * 0.9 ? slice : best));
}

function slicesSection() {
  const slices = DATA.scenery.slices;
  if (!slices.length) return null;

  function render(state, update, width) {
    const { run, slice } = state;
    const keys = presentKeys(["T", "J", "heating", ...PART_KEYS, ...SENSITIVITY_KEYS], run.fields.slices);
    const key = keys.includes(state.key) ? state.key : keys[0];

    const all = run.fields.slices.map((fields) => unpackField(fields[key]));
    const values = all[slices.indexOf(slice)];
    const shown = quantity(key, run !== FIRST, all);
    const log = state.log ?? suitsLog(shown, all);
    const colours = colourScale(shown, state.common ? all : [values], log);
    const { figure, stretched } = slicePlot(slice, values, shown, colours, width);

    const along = (axis) => slices.filter((one) => one.axis === axis);
    const axes = AXES.map((name, axis) => [axis, `Across ${name}`]).filter(([axis]) => along(axis).length);
    const levels = along(slice.axis).map((one) => [
      one,
      `${AXES[one.axis]} = ${formatCoordinate(one.level, one.axis)}`,
    ]);
    return [
      controls(
        mapChoice(state, update),
        quantityChoice(keys, key, update),
        logToggle(shown, log, update),
        toggle("Same colours on every slice", state.common, (common) => update({ common })),
      ),
      controls(
        choice("Axis", axes, slice.axis, (axis) => update({ slice: along(axis)[Math.floor(along(axis).length / 2)] })),
        choice("Position", levels, slice, (chosen) => update({ slice: chosen })) ?? levels[0][1],
      ),
      figure,
      note(
        "Any hatching is outside the medium. ",
        stretched && "The two axes have different scales. ",
        values.some(Number.isNaN) && "Grey is outside this scenario's own mesh. ",
        key === "heating" &&
          "Heating is absorbed minus emitted power; in radiative equilibrium only the iteration's residual is left.",
      ),
    ];
  }
  return { title: "Slices", state: { run: RUNS[JOINT ? 1 : 0], slice: openingSlice(slices), common: false }, render };
}
