// Framed axes and line charts, in SVG.

const MARGIN = { left: 76, right: 18, top: 10, bottom: 44 };

/** Ticks and titles around a plot of the given inner size. `x` and `y` are { scale, label }. */
function frame(width, height, x, y, grid) {
  const across = (value) => MARGIN.left + width * x.scale.share(value);
  const down = (value) => MARGIN.top + height * (1 - y.scale.share(value));
  const bottom = MARGIN.top + height;
  const xTick = ([value, text]) => [
    grid && svg("path", { class: "grid", d: `M${across(value)} ${MARGIN.top}v${height}` }),
    svg("path", { class: "axis", d: `M${across(value)} ${bottom}v4` }),
    svg("text", { x: across(value), y: bottom + 18, "text-anchor": "middle" }, text),
  ];
  const yTick = ([value, text]) => [
    grid && svg("path", { class: "grid", d: `M${MARGIN.left} ${down(value)}h${width}` }),
    svg("path", { class: "axis", d: `M${MARGIN.left} ${down(value)}h-4` }),
    svg("text", { x: MARGIN.left - 7, y: down(value) + 4, "text-anchor": "end" }, text),
  ];
  const size = { width: width + MARGIN.left + MARGIN.right, height: height + MARGIN.top + MARGIN.bottom };
  const node = svg(
    "svg",
    { ...size, role: "img", "aria-label": `${y.label} against ${x.label}` },
    x.scale.ticks(width / 85).map(xTick),
    y.scale.ticks(height / 48).map(yTick),
    svg("rect", { class: "axis", x: MARGIN.left, y: MARGIN.top, width, height }),
    svg("text", { class: "title", x: MARGIN.left + width / 2, y: bottom + 38 }, x.scale.title(x.label)),
    svg(
      "text",
      { class: "title", transform: `translate(13 ${MARGIN.top + height / 2}) rotate(-90)` },
      y.scale.title(y.label),
    ),
  );
  return { node, across, down };
}

/** A scale for an axis { log, range, whole, decades } that holds the values, with a margin. */
function fitScale(axis, arrays, margin) {
  const { min, max, least } = extent(axis.range ? [axis.range] : arrays);
  if (axis.log && max > 0) {
    const low = Math.max(least, max * 10 ** -(axis.decades ?? 16));
    const factor = (max / low) ** margin;
    return logScale(low / factor, max * factor);
  }
  const scale = linearScale(min === 0 && max > 0 ? 0 : min - margin * (max - min), max + margin * (max - min));
  return axis.whole
    ? { ...scale, ticks: (count) => scale.ticks(count).filter(([value]) => Number.isInteger(value)) }
    : scale;
}

/** Series are { name, colour, x, y, dashed, dots }. A value that is not finite breaks the line. */
function lineChart({ width, height = 300, x, y, series }) {
  const inner = [width - MARGIN.left - MARGIN.right, height - MARGIN.top - MARGIN.bottom];
  const xScale = fitScale(
    x,
    series.map((one) => one.x),
    0,
  );
  const inView = (one) => one.y.filter((_, i) => Math.abs(xScale.share(one.x[i]) - 0.5) < 0.501);
  const yScale = fitScale(y, series.map(inView), 0.05);
  const { node, across, down } = frame(...inner, { ...x, scale: xScale }, { ...y, scale: yScale }, true);

  // A nested viewport clips the lines to the frame.
  const box = { x: MARGIN.left, y: MARGIN.top, width: inner[0], height: inner[1] };
  const plot = svg("svg", { ...box, class: "clip", viewBox: Object.values(box).join(" ") });
  const place = (one) => Array.from(one.x, (value, i) => [across(value), down(one.y[i])]);
  const placed = series.map(place);
  series.forEach((one, index) => {
    const good = (point) => point?.every(Number.isFinite);
    const step = (point, i, all) =>
      good(point) ? `${good(all[i - 1]) ? "L" : "M"}${point.map((v) => v.toFixed(1))}h0` : "";
    const dot = ([cx, cy]) => svg("circle", { cx, cy, r: 2.6, fill: one.colour });
    const path = {
      class: "line",
      d: placed[index].map(step).join(""),
      stroke: one.colour,
      "stroke-dasharray": one.dashed && "5 5",
    };
    plot.append(svg("path", path), ...(one.dots ? placed[index].filter(good).map(dot) : []));
  });
  node.append(plot);

  const describe = (px, py) => {
    let best = { distance: 40 };
    placed.forEach((points, index) =>
      points.forEach(([u, v], i) => {
        const distance = Math.hypot(u - px, v - py);
        if (distance < best.distance) best = { distance, one: series[index], i };
      }),
    );
    const { one, i } = best;
    return (
      one && [[swatch(one.colour), one.name], `${y.label}: ${format(one.y[i])}`, `${x.label}: ${format(one.x[i])}`]
    );
  };
  return html("figure", {}, withTip(node, describe));
}
