// Draws triangles with a depth buffer. It needs no WebGL, which remote desktops on clusters often lack, and it
// colours each pixel by its interpolated value, so that every colour is one from the colour bar.

const NO_VALUE_COLOUR = [205, 209, 215];

/**
 * Paints `triangles` on a canvas of the given size in CSS pixels, with `density` pixels to each.
 * `screen` has x, y and nearness for each point, and `light` an optional factor on its colour. If `levels` are given,
 * contours are drawn where they pass a whole number.
 * Returns a function that gives what is seen at a place: one corner, and a way to interpolate fields there.
 */
function paint(canvas, [cssWidth, cssHeight], density, { screen, triangles, values, colours, light, levels }) {
  const [width, height] = [Math.ceil(cssWidth * density), Math.ceil(cssHeight * density)];
  Object.assign(canvas, { width, height });
  Object.assign(canvas.style, { width: `${cssWidth}px`, height: `${cssHeight}px` });
  const image = new ImageData(width, height);
  const pixels = image.data;
  const depths = new Float32Array(width * height).fill(-Infinity);
  const owners = new Int32Array(width * height).fill(-1);
  const bands = levels && new Int32Array(width * height);
  const shares = values.map(colours.share);
  const table = colours.table;

  for (let t = 0; t < triangles.length; t += 3) {
    const a = triangles[t],
      b = triangles[t + 1],
      c = triangles[t + 2];
    const ax = screen[3 * a] * density,
      ay = screen[3 * a + 1] * density;
    const ux = screen[3 * b] * density - ax,
      uy = screen[3 * b + 1] * density - ay;
    const vx = screen[3 * c] * density - ax,
      vy = screen[3 * c + 1] * density - ay;
    const inverse = 1 / (ux * vy - uy * vx);
    if (!Number.isFinite(inverse)) continue;
    const left = Math.max(0, Math.ceil(ax + Math.min(0, ux, vx) - 0.5));
    const right = Math.min(width - 1, Math.floor(ax + Math.max(0, ux, vx) - 0.5));
    const top = Math.max(0, Math.ceil(ay + Math.min(0, uy, vy) - 0.5));
    const bottom = Math.min(height - 1, Math.floor(ay + Math.max(0, uy, vy) - 0.5));
    for (let y = top; y <= bottom; y++) {
      for (let x = left; x <= right; x++) {
        const dx = x + 0.5 - ax,
          dy = y + 0.5 - ay;
        const wb = (dx * vy - dy * vx) * inverse,
          wc = (ux * dy - uy * dx) * inverse,
          wa = 1 - wb - wc;
        if (wa < -1e-6 || wb < -1e-6 || wc < -1e-6) continue;
        const pixel = y * width + x;
        const depth = wa * screen[3 * a + 2] + wb * screen[3 * b + 2] + wc * screen[3 * c + 2];
        if (depth <= depths[pixel]) continue;
        depths[pixel] = depth;
        owners[pixel] = t;
        if (bands) bands[pixel] = Math.floor(wa * levels[a] + wb * levels[b] + wc * levels[c]);
        const share = wa * shares[a] + wb * shares[b] + wc * shares[c];
        const colour = table[Math.max(0, Math.min(255, Math.round(share * 255)))] ?? NO_VALUE_COLOUR;
        const factor = light ? wa * light[a] + wb * light[b] + wc * light[c] : 1;
        pixels[4 * pixel] = colour[0] * factor;
        pixels[4 * pixel + 1] = colour[1] * factor;
        pixels[4 * pixel + 2] = colour[2] * factor;
        pixels[4 * pixel + 3] = 255;
      }
    }
  }
  for (let pixel = width; bands && pixel < bands.length; pixel++) {
    if (owners[pixel] < 0 || (bands[pixel] === bands[pixel - 1] && bands[pixel] === bands[pixel - width])) continue;
    // Lighten dark colours and darken the rest, so that the line shows on both.
    const ink = pixels[4 * pixel] + pixels[4 * pixel + 1] < 110 ? 190 : 0;
    for (let k = 0; k < 3; k++) pixels[4 * pixel + k] += 0.17 * density * (ink - pixels[4 * pixel + k]);
  }
  canvas.getContext("2d").putImageData(image, 0, 0);

  return (x, y) => {
    const t = x >= 0 && x < cssWidth ? owners[Math.floor(y * density) * width + Math.floor(x * density)] : -1;
    if (!(t >= 0)) return null;
    const corners = [...triangles.slice(t, t + 3)];
    const [a, b, c] = corners.map((point) => [screen[3 * point] - x, screen[3 * point + 1] - y]);
    const areas = [
      [b, c],
      [c, a],
      [a, b],
    ].map(([u, v]) => Math.abs(u[0] * v[1] - u[1] * v[0]));
    const total = areas[0] + areas[1] + areas[2];
    const read = (field, stride = 1, offset = 0) =>
      corners.reduce((sum, point, k) => sum + (areas[k] / total) * field[stride * point + offset], 0);
    return { corner: corners[0], read, point: (positions) => [0, 1, 2].map((axis) => read(positions, 3, axis)) };
  };
}

/** In a joint report, the choice between the first scenario's fields and each other one's differences. */
function mapChoice(state, update) {
  const label = (run) => (run === FIRST ? run.name : `${run.name} − ${FIRST.name}`);
  return choice(
    "Scenario",
    RUNS.map((run) => [run, label(run)]),
    state.run,
    (run) => update({ run }),
  );
}

/** Those of `keys` that are not zero throughout; the first of them if all are. */
function presentKeys(keys, fieldSets) {
  const present = keys.filter((key) => fieldSets.some((fields) => isPresent(fields[key])));
  return present.length ? present : keys.slice(0, 1);
}

function quantityChoice(keys, key, update) {
  const options = keys.map((one) => [one, QUANTITIES[one].name]);
  return choice("Quantity", options, key, (chosen) => update({ key: chosen, log: undefined }));
}

function logToggle(shown, log, update) {
  return shown.signed || shown.temperature ? null : toggle("Log scale", log, (on) => update({ log: on }));
}
