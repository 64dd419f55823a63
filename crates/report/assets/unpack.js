// The page's data, and the inverse of src/page/pack.rs.

const DATA = JSON.parse(document.getElementById("data").textContent);
const RUNS = DATA.runs;
const FIRST = RUNS[0];
const JOINT = RUNS.length > 1;
const BOUNDS = DATA.scenery.bounds;
const TOP_CODE = 65534;

function unpackBytes(text) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  return bytes;
}

function unpackIndices(packed) {
  return Array.isArray(packed) ? Uint32Array.from(packed) : new Uint16Array(unpackBytes(packed).buffer);
}

/** A field's values, with NaN where it has none. */
function unpackField(packed) {
  const [low, high] = packed.span;
  const value = (code) => (code > TOP_CODE ? NaN : packed.knee * Math.sinh(low + ((high - low) * code) / TOP_CODE));
  return (packed.values ??= Float64Array.from(unpackIndices(packed.codes), value));
}

/** Positions (x, y, z for each point) and triangles (three points each). */
function unpackSheet(packed) {
  const position = (code, i) => BOUNDS[i % 3][0] + ((BOUNDS[i % 3][1] - BOUNDS[i % 3][0]) * code) / TOP_CODE;
  return {
    positions: Float64Array.from(unpackIndices(packed.positions), position),
    triangles: unpackIndices(packed.triangles),
  };
}

/** Whether a packed field is anything but zero. */
function isPresent(packed) {
  return Boolean(packed && (packed.span[0] || packed.span[1]));
}
