// The walls, in a 3-D view that turns.

const HOME_VIEW = { azimuth: -0.6, elevation: 0.55, zoom: 1 };
const dot = (u, v) => u[0] * v[0] + u[1] * v[1] + u[2] * v[2];

/** Unit normals into the medium, at each point. */
function pointNormals({ positions, triangles }) {
  const normals = Array.from({ length: positions.length / 3 }, () => [0, 0, 0]);
  for (let t = 0; t < triangles.length; t += 3) {
    const edge = (corner) =>
      [0, 1, 2].map((k) => positions[3 * triangles[t + corner] + k] - positions[3 * triangles[t] + k]);
    const [u, v] = [edge(1), edge(2)];
    for (let corner = 0; corner < 3; corner++) {
      const normal = normals[triangles[t + corner]];
      for (let k = 0; k < 3; k++) normal[k] += u[(k + 1) % 3] * v[(k + 2) % 3] - u[(k + 2) % 3] * v[(k + 1) % 3];
    }
  }
  return normals.map((normal) => normal.map((part) => part / (Math.hypot(...normal) || 1)));
}

/** The same level all over each smooth patch, so that its contours are the creases. Patches share no points. */
function patchLevels({ positions, triangles }) {
  const parents = Uint32Array.from({ length: positions.length / 3 }, (_, point) => point);
  const root = (point) => {
    while (parents[point] !== point) point = parents[point] = parents[parents[point]];
    return point;
  };
  triangles.forEach((point, i) => (parents[root(point)] = root(triangles[i - (i % 3)])));
  return Float64Array.from(parents, (_, point) => root(point) + 0.5);
}

/** Of the four corners to look from, one that does not cut away the walls where J is highest. */
function brightestAzimuth(normals) {
  const intensity = unpackField(FIRST.fields.walls.J);
  const seen = (azimuth) => {
    const towards = [Math.sin(azimuth), -Math.cos(azimuth), 0];
    return normals.reduce((total, normal, point) => total + (dot(normal, towards) > 0.1 ? intensity[point] : 0), 0);
  };
  const corners = [HOME_VIEW.azimuth, -HOME_VIEW.azimuth, Math.PI + HOME_VIEW.azimuth, Math.PI - HOME_VIEW.azimuth];
  return corners.reduce((best, azimuth) => (seen(azimuth) > 1.2 * seen(best) ? azimuth : best));
}

/** A parallel projection of `box` onto a canvas, with z up. Its scale stays the same as the view turns. */
function camera({ azimuth, elevation, zoom }, box, [width, height]) {
  const [sin, cos] = [Math.sin(azimuth), Math.cos(azimuth)];
  const right = [cos, sin, 0];
  const up = [-sin * Math.sin(elevation), cos * Math.sin(elevation), Math.cos(elevation)];
  const towards = [sin * Math.cos(elevation), -cos * Math.cos(elevation), Math.sin(elevation)];
  const [dx, dy, dz] = box.map(([low, high]) => high - low);
  const floor = Math.hypot(dx, dy);
  const tall = floor * Math.sin(HOME_VIEW.elevation) + dz * Math.cos(HOME_VIEW.elevation);
  const scale = zoom * Math.min((width - 130) / floor, (height - 50) / tall);
  const centre = box.map(([low, high]) => (low + high) / 2);
  const project = (point) => {
    const offset = [point[0] - centre[0], point[1] - centre[1], point[2] - centre[2]];
    return [
      width / 2 + scale * dot(offset, right),
      height / 2 - 10 - scale * dot(offset, up),
      scale * dot(offset, towards),
    ];
  };
  const lamp = [0, 1, 2].map((k) => -0.62 * right[k] + 0.5 * up[k] + 0.6 * towards[k]);
  return { project, right, towards, lamp };
}

/** Ticked axes along the two near edges of the box's floor and up its leftmost edge. */
function boxAxes(box, { project, right, towards }) {
  const near = (axis) => box[axis][towards[axis] > 0 ? 1 : 0];
  const leftmost = (axis) => box[axis][right[axis] > 0 ? 0 : 1];
  const centre = project(box.map(([low, high]) => (low + high) / 2));
  return [0, 1, 2].map((axis) => {
    const base = axis === 2 ? [leftmost(0), leftmost(1), 0] : [near(0), near(1), box[2][0]];
    const at = (value) => project(base.map((part, k) => (k === axis ? value : part)));
    const [from, to] = box[axis].map(at);
    const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
    if (length < 24) return null;
    let out = [(to[1] - from[1]) / length, (from[0] - to[0]) / length];
    if (out[0] * (from[0] - centre[0]) + out[1] * (from[1] - centre[1]) < 0) out = out.map((part) => -part);
    const label = ([x, y], gap, text, attributes) => {
      const shift = gap + Math.abs(out[0]) * 3.2 * text.length;
      return svg(
        "text",
        { x: x + out[0] * shift, y: y + out[1] * gap * 1.25 + 4, "text-anchor": "middle", ...attributes },
        text,
      );
    };
    const scale = linearScale(...box[axis]);
    // Where the x and y axes meet, there is room for only one label.
    const crowded = (value) => axis === 1 && Math.abs(scale.share(value) - scale.share(near(1))) * length < 14;
    const ticks = scale.ticks(length / (axis === 2 ? 45 : 80)).filter(([value]) => !crowded(value));
    const tick = ([value, text]) => [
      svg("path", { class: "axis", d: `M${at(value).slice(0, 2)}l${out.map((part) => 5 * part)}` }),
      label(at(value), 11, text),
    ];
    const widest = Math.max(0, ...ticks.map(([, text]) => text.length));
    return [
      svg("path", { class: "axis", d: `M${from.slice(0, 2)}L${to.slice(0, 2)}` }),
      ticks.map(tick),
      label(
        at((box[axis][0] + box[axis][1]) / 2),
        26 + Math.abs(out[0]) * 5 * widest,
        scale.title(`${AXES[axis]} (${UNITS.length})`),
        { class: "title" },
      ),
    ];
  });
}

/** Leaves out triangles seen from outside the medium, so that near walls do not hide far ones. */
function facingTriangles(triangles, screen) {
  const kept = [];
  for (let t = 0; t < triangles.length; t += 3) {
    const a = 3 * triangles[t],
      b = 3 * triangles[t + 1],
      c = 3 * triangles[t + 2];
    const area =
      (screen[b] - screen[a]) * (screen[c + 1] - screen[a + 1]) -
      (screen[b + 1] - screen[a + 1]) * (screen[c] - screen[a]);
    if (area < 0) kept.push(triangles[t], triangles[t + 1], triangles[t + 2]);
  }
  return kept;
}

/** Turns `view` by dragging or the arrow keys, and zooms it by Ctrl and the wheel, or + and -. */
function makeTurnable(node, view, draw) {
  let pending = false;
  let settle;
  const move = (across, down, zoom = 1) => {
    view.azimuth -= across;
    view.elevation = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, view.elevation + down));
    view.zoom = Math.max(0.4, Math.min(12, view.zoom * zoom));
    // Coarse pixels while it moves, fine ones once it rests.
    if (!pending) requestAnimationFrame(() => ((pending = false), draw(1)));
    pending = true;
    clearTimeout(settle);
    settle = setTimeout(() => draw(2), 200);
  };
  let last;
  node.addEventListener("pointerdown", (event) => {
    node.setPointerCapture(event.pointerId);
    last = event;
  });
  node.addEventListener("pointermove", (event) => {
    if (!last || !event.buttons) return;
    move((event.clientX - last.clientX) / 160, (event.clientY - last.clientY) / 160);
    last = event;
  });
  node.addEventListener("lostpointercapture", () => (last = null));
  node.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    move(0, 0, event.deltaY < 0 ? 1.1 : 1 / 1.1);
  });
  const keys = {
    ArrowLeft: [-0.1, 0],
    ArrowRight: [0.1, 0],
    ArrowUp: [0, -0.1],
    ArrowDown: [0, 0.1],
    "+": [0, 0, 1.2],
    "-": [0, 0, 1 / 1.2],
  };
  node.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    move(...keys[event.key]);
  });
}

function wallsSection() {
  const sheet = unpackSheet(DATA.scenery.walls);
  const normals = pointNormals(sheet);
  const wallOf = unpackIndices(DATA.scenery.wallOf);
  const names = DATA.scenery.names;
  const position = (point) => sheet.positions.subarray(3 * point, 3 * point + 3);
  // Over a terrain, the top and the sides only close the box of air.
  const ground = names.indexOf("ground");
  const closesBox = (wall) => ground >= 0 && /^(top|[xy]m(in|ax)|untagged)$/.test(names[wall]);
  const hidden = new Set([...names.keys()].filter(closesBox));
  const home = { ...HOME_VIEW, azimuth: ground < 0 ? brightestAzimuth(normals) : HOME_VIEW.azimuth };
  const view = { ...home };
  const patches = patchLevels(sheet);
  // Where the medium is heated or cooled its temperature was given, so the flux is the news. In a cold one, J is.
  const { T, heating } = FIRST.summary.fields;
  const favourites = T.max === 0 ? ["J"] : heating.min || heating.max ? ["flux", "T"] : ["T", "J"];
  if (FIRST.summary.sun) favourites.unshift("energy", "irradiation_direct", "flux");

  function render(state, update, width) {
    const fields = state.run.fields.walls;
    const keys = presentKeys(["T", "flux", "J", "irradiation", "wallT", ...SUN_KEYS, ...PART_KEYS, ...SENSITIVITY_KEYS], [fields]);
    const key = [state.key, ...favourites].find((one) => keys.includes(one)) ?? keys[0];
    const difference = state.run !== FIRST;
    // A wall at 0 K is one with no temperature of its own.
    const values = unpackField(fields[key]).map((value) => (key === "wallT" && !difference && !value ? NaN : value));
    const isShown = (point) => !hidden.has(wallOf[point]);
    const visible = [values.filter((_, point) => isShown(point))];
    const shown = quantity(key, difference, visible);
    const log = state.log ?? (!SUN_KEYS.includes(key) && suitsLog(shown, visible));
    const colours = colourScale(shown, visible, log);
    const triangles = sheet.triangles.filter(isShown);
    const box = [0, 1, 2].map((axis) => {
      const { min, max } = extent([sheet.positions.filter((_, i) => i % 3 === axis && isShown((i - axis) / 3))]);
      return triangles.length ? [min, max] : BOUNDS[axis];
    });

    const terrain = ground >= 0 && !hidden.has(ground) && hidden.size === names.length - 1;
    const [[lowest], [next]] = linearScale(...box[2]).ticks(14);
    const level = (_, point) => (position(point)[2] - lowest) / (next - lowest) + 1.001;
    const contours = terrain && state.shaded && box[2][1] > box[2][0];
    const levels = contours ? Float32Array.from(normals, level) : !terrain && patches;
    const relief = terrain ? 0.42 : 0.2;

    const size = [width - COLOUR_BAR_WIDTH, Math.round(Math.max(320, Math.min(560, width * 0.55)))];
    const canvas = html("canvas");
    const axes = svg("svg", { class: "clip", width: size[0], height: size[1] });
    const label = `${shown.label} on the walls, in 3-D. The arrow keys turn it.`;
    const stage = html(
      "div",
      { class: "layers turnable", tabindex: 0, role: "img", "aria-label": label },
      canvas,
      axes,
    );
    let pick;
    const draw = (density) => {
      const eye = camera(view, box, size);
      const screen = new Float64Array(sheet.positions.length);
      normals.forEach((_, point) => screen.set(eye.project(position(point)), 3 * point));
      const light =
        state.shaded && Float32Array.from(normals, (normal) => 1 + relief * (Math.abs(dot(normal, eye.lamp)) - 0.9));
      const drawn = state.cutaway && !terrain ? facingTriangles(triangles, screen) : triangles;
      pick = paint(canvas, size, density, { screen, triangles: drawn, values, colours, light, levels });
      axes.replaceChildren(svg("g", {}, boxAxes(box, eye)));
    };
    draw(2);
    makeTurnable(stage, view, draw);
    withTip(stage, (x, y) => {
      const hit = pick(x, y);
      if (!hit) return null;
      return [
        `${shown.text(hit.read(values))} ${shown.unit}`,
        `${names[wallOf[hit.corner]]} at ${formatPoint(hit.point(sheet.positions))}`,
      ];
    });

    const show = (wall) => (on) => {
      hidden[on ? "delete" : "add"](wall);
      update({});
    };
    const reset = () => {
      Object.assign(view, home);
      draw(2);
    };
    return [
      controls(
        mapChoice(state, update),
        quantityChoice(keys, key, update),
        logToggle(shown, log, update),
        toggle(terrain ? "Relief" : "Shading", state.shaded, (shaded) => update({ shaded })),
        !terrain && toggle("Cut away near walls", state.cutaway, (cutaway) => update({ cutaway })),
        html("button", { class: "plain", click: reset }, "Reset view"),
      ),
      html("figure", { class: "map" }, stage, colourBar(colours, size[1] - 80)),
      html(
        "div",
        { class: "controls wall-list" },
        html("b", {}, "Show"),
        names.map((name, wall) => toggle(name, !hidden.has(wall), show(wall))),
      ),
      note(
        "Drag to turn; Ctrl and the wheel zoom. ",
        contours && `Contours of height are ${format(next - lowest)} ${UNITS.length} apart. `,
        key === "T" && "T is the temperature of the medium where it meets the wall. ",
        key === "flux" && "Net flux is positive where the wall gains power. ",
        visible[0].some(Number.isNaN) && "Grey marks where there is no value. ",
        DATA.scenery.coarsened && "The surface is coarsened for this page; the VTU files have all of it.",
      ),
    ];
  }
  return { title: "Walls", state: { run: RUNS[JOINT ? 1 : 0], shaded: true, cutaway: true }, render };
}
