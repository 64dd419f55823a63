// Profiles, spectra and convergence.

const runLegend = (runs) => JOINT && legend(runs.map((run) => ({ name: run.name, colour: runColour(run) })));

/** A line's values, with a break where samples outside the medium were left out. */
function profileSeries(run, line, key, shown) {
  const [distances, values] = [unpackField(line.distance), unpackField(line[key])];
  const steps = distances
    .slice(1)
    .map((distance, i) => distance - distances[i])
    .sort();
  const usual = steps[Math.floor(steps.length / 2)];
  const series = { name: run.name, colour: runColour(run), x: [], y: [], dots: !JOINT && distances.length <= 30 };
  distances.forEach((distance, i) => {
    if (distance - distances[i - 1] > 1.6 * usual) {
      series.x.push(distance);
      series.y.push(NaN);
    }
    series.x.push(distance);
    series.y.push(shown.convert(values[i]));
  });
  return series;
}

function profilesSection() {
  const allLines = RUNS.flatMap((run) => run.lines.rows).filter((line) => line.to);
  const names = [...new Set(allLines.map((line) => line.name))];
  if (!names.length) return null;

  function render(state, update, width) {
    const named = allLines.filter((line) => line.name === state.name);
    // Flux makes a profile only where the line runs along a wall.
    const alongWall = named.some((line) => unpackField(line.flux).filter(Number.isFinite).length > 2);
    const keys = presentKeys(["T", "J", "heating", ...(alongWall ? ["flux"] : [])], named);
    const key = keys.includes(state.key) ? state.key : keys[0];
    const chart = (plotted, difference, chartWidth) => {
      const shown = quantity(
        plotted,
        difference,
        named.map((line) => unpackField(line[plotted])),
      );
      const series = RUNS.flatMap((run) => {
        const line = (difference ? run.difference?.lines : run.lines)?.rows.find((one) => one.name === state.name);
        return line?.to ? [profileSeries(run, line, plotted, shown)] : [];
      });
      const log =
        !shown.signed &&
        !shown.temperature &&
        (state.log ??
          suitsLog(
            shown,
            series.map((one) => one.y),
          ));
      const x = { label: `Distance along the line (${UNITS.length})` };
      return {
        log,
        shown,
        node: series.length ? lineChart({ width: chartWidth, x, y: { label: shown.label, log }, series }) : null,
      };
    };
    // One scenario shows every quantity. Several show one, beside its differences.
    const charts = JOINT
      ? [chart(key, false, halves(width)), chart(key, true, halves(width))]
      : keys.map((one) => chart(one, false, keys.length > 1 ? halves(width) : width));
    const positive = charts.find(({ shown }) => !shown.signed && !shown.temperature);
    return [
      controls(
        choice(
          "Line",
          names.map((name) => [name, name]),
          state.name,
          (name) => update({ name }),
        ),
        JOINT && quantityChoice(keys, key, update),
        positive && toggle("Log scale", positive.log, (log) => update({ log })),
      ),
      runLegend(RUNS),
      row(charts.map(({ node }) => node)),
      note(
        `“${state.name}” runs from ${formatPoint(named[0].from)} to ${formatPoint(named[0].to)}. `,
        FIRST.lines.count > FIRST.lines.rows.length && `lines.csv has all ${FIRST.lines.count} lines.`,
      ),
    ];
  }
  return { title: "Profiles", state: { name: names[0] }, render };
}

/** The wavelengths between which all but a trace of the energy lies. */
function brightRange(series) {
  const ends = series.flatMap(({ x, y }) => {
    let total = 0;
    const sums = y.map((value, i) => (total += i ? value * (x[i] - x[i - 1]) : 0));
    return total > 0 ? [0.0005, 0.99].map((share) => x[sums.findIndex((sum) => sum >= share * total)]) : [];
  });
  const { min, max } = extent([ends]);
  return max > min ? [min, max] : undefined;
}

function spectrumSection() {
  const runs = RUNS.filter((run) => run.spectrum?.probes.length);
  if (!runs.length) return null;
  const probes = runs[0].spectrum.probes;
  const probeName = (probe) => `Probe ${probe.number} ${formatPoint(probe.point)}`;
  const curve = (run, packed, name, colour) => ({
    name,
    colour,
    x: unpackField(run.spectrum.wavelengths),
    y: unpackField(packed),
  });

  function render(state, update, width) {
    const atProbe = (run) =>
      run.spectrum.probes.filter((probe) => String(probe.point) === String(state.probe.point)).slice(0, 1);
    const series = JOINT
      ? runs.flatMap((run) => atProbe(run).map((probe) => curve(run, probe.J, run.name, runColour(run))))
      : probes.map((probe, i) => curve(FIRST, probe.J, probeName(probe), seriesColour(i, probes.length)));
    const kappa = runs.map((run) => curve(run, run.spectrum.kappa, run.name, JOINT ? runColour(run) : "#5b6470"));
    const x = { label: "Wavelength (µm)", log: true, range: state.whole ? undefined : brightRange(series) };
    // The first scenario is drawn last, so that the others show only where they leave it.
    const stacked = (curves) => (JOINT ? [...curves].reverse() : curves);
    return [
      controls(
        JOINT &&
          choice(
            "Probe",
            probes.map((probe) => [probe, probeName(probe)]),
            state.probe,
            (probe) => update({ probe }),
          ),
        toggle("Log scale", state.log, (log) => update({ log })),
        toggle("All wavelengths", state.whole, (whole) => update({ whole })),
      ),
      legend(series),
      lineChart({
        width,
        height: 340,
        x,
        y: { label: "J (W/m²/sr/µm)", log: state.log, decades: 6 },
        series: stacked(series),
      }),
      lineChart({
        width,
        height: 170,
        x,
        y: {
          label: "κ factor",
          log: suitsLog(
            {},
            kappa.map((one) => one.y),
          ),
          decades: 6,
        },
        series: stacked(kappa),
      }),
      note(
        "Below the spectrum: the factor on the extinction at each wavelength. ",
        runs[0].probes.count > probes.length && `spectrum.csv has all ${formatCount(runs[0].probes.count)} probes.`,
      ),
    ];
  }
  return { title: "Spectrum", state: { probe: probes[0], log: false, whole: false }, render };
}

function convergenceSection() {
  function render(state, update, width) {
    const series = RUNS.map((run) => ({
      name: run.name,
      colour: runColour(run),
      x: run.residuals.map(([iteration]) => iteration),
      y: run.residuals.map(([, residual]) => residual ?? NaN),
      dots: run.residuals.length <= 60,
    }));
    const { method, iterations, converged, residual, residual_target: target } = FIRST.summary;
    const outcome = note(
      `${JOINT ? `For ${FIRST.name}, the` : "The"} ${method} method ${converged ? "converged in" : "did not converge in"} `,
      `${plural(iterations, "iteration")}: the residual is ${format(residual, 2)}, against a target of ${format(target, 2)}.`,
    );
    const last = Math.max(...RUNS.map((run) => run.summary.iterations));
    if (last < 2) return outcome;
    series.push({ name: "Target", colour: "#8a929e", x: [1, last], y: [target, target], dashed: true });
    const x = { label: "Iteration", whole: true, range: [0.8, last + 0.2] };
    return [
      legend(series),
      lineChart({ width, height: 260, x, y: { label: "Relative residual", log: true }, series }),
      outcome,
    ];
  }
  return { title: "Convergence", render };
}
