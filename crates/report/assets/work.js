// The matrices and the stages.

/** The picture that pack.rs describes, with its colour bar and legend. */
function blockPicture({ side, rows, columns, runs }, width) {
  const pairs = unpackBytes(runs);
  const codes = new Uint8Array(side * side);
  for (let i = 0, pixel = 0; i < pairs.length; pixel += pairs[i], i += 2)
    codes.fill(pairs[i + 1], pixel, pixel + pairs[i]);
  const [EMPTY, BORDER, FULL, RANKED] = [0, 1, 2, 3];
  const ranks = logScale(1, Math.max(8, extent([codes]).max - RANKED));
  const table = Array.from({ length: 256 }, (_, i) => paletteColour("viridis", i / 255));
  const fixed = [
    [238, 240, 243],
    [222, 228, 238],
    [217, 84, 30],
  ];
  const image = new ImageData(side, side);
  codes.forEach((code, pixel) => {
    image.data.set(fixed[code] ?? table[Math.round(255 * ranks.share(Math.max(1, code - RANKED)))], 4 * pixel);
    image.data[4 * pixel + 3] = 255;
  });

  const size = Math.min(side, width - MARGIN.left - MARGIN.right - COLOUR_BAR_WIDTH);
  const style = `margin:${MARGIN.top}px 0 0 ${MARGIN.left}px;width:${size}px;height:${size}px`;
  const canvas = html("canvas", { width: side, height: side, style });
  canvas.getContext("2d").putImageData(image, 0, 0);
  const fromTop = linearScale(0, rows);
  const x = { scale: linearScale(0, columns), label: "Column: source, in tree order" };
  const y = { scale: { ...fromTop, share: (value) => 1 - fromTop.share(value) }, label: "Row: target, in tree order" };
  const stage = withTip(html("div", { class: "layers" }, canvas, frame(size, size, x, y, false).node), (px, py) => {
    const [column, line] = [px - MARGIN.left, py - MARGIN.top].map((offset) => Math.floor((offset * side) / size));
    const code = column >= 0 && column < side ? codes[line * side + column] : undefined;
    if (code === undefined || code === BORDER) return null;
    return [code === EMPTY ? "Nothing stored" : code === FULL ? "Stored in full" : `Rank ${code - RANKED}`];
  });

  return [
    legend([
      { name: "stored in full", colour: `rgb(${fixed[FULL]})` },
      { name: "nothing stored", colour: `rgb(${fixed[EMPTY]})` },
    ]),
    html(
      "figure",
      { class: "map slice" },
      stage,
      colourBar({ scale: ranks, table, label: "Rank of the block" }, size + 2 * MARGIN.top),
    ),
  ];
}

function matricesSection() {
  const { matrices } = FIRST.summary;
  if (!matrices.length) return null;

  function render(state, update, width) {
    const cells = (matrix) => [
      matrix.rows,
      format(matrix.level),
      formatBytes(matrix.bytes),
      `${format(matrix.compression, 3)}×`,
      formatCount(matrix.dense_blocks),
      formatCount(matrix.low_rank_blocks),
      `${format(matrix.mean_rank, 2)} / ${matrix.max_rank}`,
      `${formatPercent(matrix.remainder_rms)} / ${formatPercent(matrix.remainder_max)}`,
    ];
    const headings = [
      "Rows",
      "κ level",
      "Size",
      "Compression",
      "Full blocks",
      "Low-rank blocks",
      ["Rank", "mean / largest"],
      ["Row-sum remainder", "rms / largest"],
    ];
    return [
      DATA.blocks && blockPicture(DATA.blocks, width),
      table(headings, matrices.map(cells)),
      note(
        DATA.blocks &&
          "The picture shows the first matrix in the table; sources in the volume come first, then those on the walls. ",
        "The remainder is how far a row's sum was from exact conservation before it was corrected: it measures the quadrature and the compression.",
      ),
    ];
  }
  return { title: "Matrices", render };
}

function stagesSection() {
  function render() {
    const stages = allStages();
    const longest = Math.max(1e-9, extent([stages.map((stage) => stage.seconds)]).max);
    const cells = (stage) => [
      stage.stage,
      [
        stage.rows,
        stage.band != null && `band ${stage.band}`,
        stage.level != null && `κ level ${format(stage.level)}`,
        stage.shard && `shard ${stage.shard}`,
      ]
        .filter(Boolean)
        .join(", "),
      html("span", { class: `badge ${stage.cached ? "good" : ""}` }, stage.cached ? "cached" : "computed"),
      html("code", { title: stage.key }, stage.key.slice(0, 12)),
      html("span", { class: "time-bar" }, html("i", { style: `width:${(100 * stage.seconds) / longest}%` })),
      formatSeconds(stage.seconds),
      stage.bytes ? formatBytes(stage.bytes) : "–",
    ];
    return table(["Stage", "", "Source", "Key", "", "Time", "Size"], stages.map(cells), 5);
  }
  return { title: "Stages", render };
}
