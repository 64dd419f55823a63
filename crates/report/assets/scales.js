// Units, number formats, axes and colours.

const settings = { celsius: DATA.celsius };
const AXES = ["x", "y", "z"];
const UNITS = FIRST.summary.units ?? { length: "L", area: "L²", heating: "W/m²/L", power: "W/m² × L²" };

const QUANTITIES = {
  T: { name: "Temperature", symbol: "T", temperature: true, palette: "inferno" },
  flux: { name: "Net flux", symbol: "Net flux into the wall", unit: "W/m²", signed: true },
  J: { name: "Mean intensity", symbol: "J", unit: "W/m²/sr" },
  irradiation: { name: "Irradiation", symbol: "Irradiation", unit: "W/m²" },
  heating: { name: "Heating", symbol: "Heating", unit: UNITS.heating, signed: true },
  wallT: { name: "Wall temperature", symbol: "Wall temperature", temperature: true, palette: "inferno" },
};

/**
 * How to show a quantity, or a difference of it, in the chosen unit. If the `arrays` to be shown have no negative
 * value, its sign does not matter.
 */
function quantity(key, difference = false, arrays = null) {
  const base = QUANTITIES[key];
  const celsius = base.temperature && settings.celsius;
  const unit = base.unit ?? (celsius ? "°C" : "K");
  const symbol = difference
    ? `Change in ${base.symbol.length > 1 ? base.symbol.toLowerCase() : base.symbol}`
    : base.symbol;
  const offset = celsius && !difference ? -273.15 : 0;
  const convert = (value) => (value ?? NaN) + offset;
  const text = (value) => {
    if (difference) return formatSigned(value);
    return base.temperature && Number.isFinite(value) ? minus(convert(value).toFixed(2)) : format(value);
  };
  const signed = difference || (base.signed && !(arrays && extent(arrays).min >= 0));
  return { ...base, unit, symbol, label: `${symbol} (${unit})`, difference, signed, offset, convert, text };
}

const minus = (text) => text.replace("-", "−");
const superscript = (power) => [...String(power)].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit] ?? "⁻").join("");

function format(value, digits = 4) {
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value);
  if (size === 0 || (size >= 1e-3 && size < 10 ** Math.max(6, digits))) {
    return minus(String(size >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits))));
  }
  const [mantissa, power] = value.toExponential(digits - 1).split("e");
  return minus(`${Number(mantissa)}×10`.replace(/^(-?)1×/, "$1")) + superscript(Number(power));
}

const formatSigned = (value) => (value > 0 ? "+" : "") + format(value, 3);
const formatCount = (count) => count.toLocaleString("en");
const formatSeconds = (seconds) => (seconds < 1 ? `${format(seconds * 1000, 3)} ms` : `${format(seconds, 3)} s`);
const formatPercent = (share) => (Math.abs(share ?? 1) < 1e-5 ? "< 0.001%" : `${format(100 * (share ?? NaN), 2)}%`);
const plural = (count, noun) => `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;

function formatBytes(bytes) {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(bytes, 1)) / 3));
  return `${format(bytes / 1000 ** power, 3)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

/** Enough digits to tell points of the mesh apart, however far it is from the origin. */
function formatCoordinate(value, axis) {
  const [low, high] = BOUNDS[axis];
  const decimals = Math.min(20, Math.max(0, 3 - Math.floor(Math.log10(high - low))));
  return format(Number(value.toFixed(decimals)), 10);
}

const formatPoint = (point) => `(${point.map(formatCoordinate).join(", ")})`;

/** The least, the greatest and the least positive of the finite values in some arrays. */
function extent(arrays) {
  let [min, max, least] = [Infinity, -Infinity, Infinity];
  for (const values of arrays) {
    for (const value of values) {
      if (!Number.isFinite(value)) continue;
      if (value < min) min = value;
      if (value > max) max = value;
      if (value > 0 && value < least) least = value;
    }
  }
  return min <= max ? { min, max, least } : { min: 0, max: 0, least };
}

/** A log scale suits a positive quantity whose typical value is far below its peak. */
function suitsLog(shown, arrays) {
  if (shown.signed || shown.temperature) return false;
  const { max } = extent(arrays);
  const positive = arrays.flatMap((values) => [...values].filter((value) => value > 0));
  return positive.filter((value) => value < max / 50).length > positive.length / 4;
}

/**
 * Maps [min, max] to [0, 1] with `share`, and offers about `count` round values as [value, label] ticks.
 * `title` completes an axis's title with the power of ten that very large or small labels leave out.
 */
function linearScale(min, max) {
  if (!(max - min > 1e-9 * Math.abs(max))) {
    const margin = Math.abs(max) * 0.01 || 1;
    [min, max] = [min - margin, max + margin];
  }
  const magnitude = Math.floor(Math.log10(Math.max(-min, max)));
  const power = magnitude < -3 || magnitude > 6 ? magnitude : 0;
  const title = (text) => (power ? `${text} × 10${superscript(power)}` : text);
  const ticks = (count) => {
    const rough = (max - min) / Math.max(count, 2);
    const decade = 10 ** Math.floor(Math.log10(rough));
    const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough * 0.85);
    const first = Math.ceil(min / step - 1e-9);
    const values = Array.from({ length: Math.floor(max / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
    return values.map((value) => [value, minus(String(Number((value / 10 ** power).toPrecision(12))))]);
  };
  return { min, max, ticks, title, share: (value) => (value - min) / (max - min) };
}

function logScale(min, max) {
  // Over a narrow range the two scales look alike, and a linear one has rounder ticks.
  if (max < 6 * min) return linearScale(min, max);
  const powers = linearScale(Math.log10(min), Math.log10(max));
  const ticks = (count) => {
    const decades = powers.max - powers.min;
    const stride = Math.ceil(decades / Math.max(count, 2) / 1.4);
    const factors = decades * 3 <= count * 1.4 || decades < 2 ? [1, 2, 5] : [1];
    const values = [];
    for (let power = Math.floor(powers.min / stride) * stride; power <= powers.max; power += stride) {
      const label = (factor) =>
        decades > 3 && factor === 1 ? `10${superscript(power)}` : format(factor * 10 ** power);
      values.push(...factors.map((factor) => [factor * 10 ** power, label(factor)]));
    }
    return values.filter(([value]) => value >= min * 0.999 && value <= max * 1.001);
  };
  const share = (value) => powers.share(Math.log10(Math.max(value, 0)));
  return { min, max, ticks, share, title: (text) => text };
}

// Viridis and inferno are sampled from matplotlib's tables (CC0). The diverging map is linear in Oklab's lightness
// on each side of zero.
const PALETTES = {
  viridis:
    "440154 48186a 472d7b 424086 3b528b 33638d 2c728e 26828e 21918c 1fa088 28ae80 3fbc73 5ec962 84d44b addc30 d8e219 fde725",
  inferno: "210c4a 3d0965 57106e 71196e 8a226a a32c61 bc3754 d24644 e45a31 f1731d f98e09 fcac11 f9cb35 f2ea69",
  sunlight: "1c2a52 34426b 575d76 7d7877 a59474 cfb26a f3d45f fff3b0",
  diverging:
    "1b428f 2357aa 2f6ec0 4285d2 5c9ce0 7cb3e9 a0c9ee c8def1 f2f2f2 efd4c7 ebb7a0 e3997e d77c62 c7604b b34739 9b302d 811d24",
};

/** Red, green and blue at a share of the way along a palette. */
function paletteColour(palette, share) {
  const stops = PALETTES[palette].split(" ");
  const position = Math.min(1, Math.max(0, share)) * (stops.length - 1);
  const index = Math.min(stops.length - 2, Math.floor(position));
  const channel = (stop, k) => parseInt(stops[stop].substr(2 * k, 2), 16);
  return [0, 1, 2].map((k) =>
    Math.round(channel(index, k) + (position - index) * (channel(index + 1, k) - channel(index, k))),
  );
}

const SERIES_COLOURS = ["#1f63b5", "#d9541e", "#1b9470", "#a04bb5", "#c99700", "#3aaed8", "#c2366b", "#5b6470"];

/** Distinct colours while they last; many series take their order along viridis instead. */
function seriesColour(index, count) {
  return count <= SERIES_COLOURS.length
    ? SERIES_COLOURS[index]
    : `rgb(${paletteColour("viridis", (0.92 * index) / (count - 1))})`;
}

const runColour = (run) => seriesColour(RUNS.indexOf(run), RUNS.length);

/** The colours for values of a quantity, in SI units. Zero is the neutral colour wherever the sign matters. */
function colourScale(shown, arrays, log) {
  const { min, max, least } = extent(arrays);
  let palette = shown.palette ?? "viridis";
  // A uniform field must look uniform: never spread the colours over mere rounding errors.
  const margin = Math.max(0, 2e-4 * Math.abs(max) - (max - min)) / 2;
  let scale = linearScale(shown.convert(min - margin), shown.convert(max + margin));
  let part = [0, 1];
  if (shown.signed) {
    const size = Math.max(-scale.min, scale.max);
    palette = "diverging";
    // Values of one sign keep that sign's hue, and spread over all its shades.
    if (min > 0) part = [0.55, 1];
    else if (max < 0) part = [0, 0.45];
    else part = [0.5 + scale.min / size / 2, 0.5 + scale.max / size / 2];
  } else if (log && max > 0) {
    scale = logScale(Math.max(least, max * 1e-12), max);
  }
  const table = Array.from({ length: 256 }, (_, i) =>
    paletteColour(palette, part[0] + ((part[1] - part[0]) * i) / 255),
  );
  const share = (value) => Math.max(-1, scale.share(value + shown.offset));
  return { scale, table, share, label: shown.label };
}

const COLOUR_BAR_WIDTH = 104;

function colourBar({ scale, table, label }, height) {
  const [top, length] = [10, height - 20];
  const band = (colour, i) =>
    svg("rect", {
      x: 8,
      width: 14,
      y: top + length * (1 - (i + 1) / 256),
      height: length / 256 + 0.6,
      fill: `rgb(${colour})`,
    });
  const tick = ([value, text]) => {
    const y = top + length * (1 - scale.share(value));
    return [svg("path", { class: "axis", d: `M22 ${y}h4` }), svg("text", { x: 29, y: y + 4 }, text)];
  };
  const title = { class: "title", transform: `translate(${COLOUR_BAR_WIDTH - 6} ${height / 2}) rotate(-90)` };
  return svg(
    "svg",
    { class: "colour-bar", width: COLOUR_BAR_WIDTH, height, role: "img", "aria-label": label },
    table.map(band),
    svg("rect", { class: "axis", x: 8, y: top, width: 14, height: length }),
    scale.ticks(length / 55).map(tick),
    svg("text", title, scale.title(label)),
  );
}
