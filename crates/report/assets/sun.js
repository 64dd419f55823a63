// The sun: where it stands, what the walls get of it, and the course of a day.

const SUN_KEYS = ["irradiation_direct", "energy", "energy_direct", "sun_hours"];
Object.assign(QUANTITIES, {
  irradiation_direct: { name: "Sun and shade", symbol: "Direct irradiation", unit: "W/m²", palette: "sunlight" },
  energy: { name: "Energy", symbol: "Energy received", unit: "Wh/m²", palette: "sunlight" },
  energy_direct: { name: "Direct energy", symbol: "Direct energy", unit: "Wh/m²", palette: "sunlight" },
  sun_hours: { name: "Hours of sun", symbol: "Hours of sun", unit: "h", palette: "sunlight" },
});

function describeSun({ flux, time, from, to, hours, times, zenith, azimuth, latitude, longitude, north }) {
  const degrees = (angle) => `${format(angle)}°`;
  const site =
    latitude !== null &&
    ` at ${degrees(Math.abs(latitude))} ${latitude < 0 ? "S" : "N"}, ` +
      `${degrees(Math.abs(longitude))} ${longitude < 0 ? "W" : "E"}`;
  const place =
    zenith < 90
      ? `stands ${degrees(90 - zenith)} above the horizon, ${degrees(azimuth)} clockwise from north`
      : "is below the horizon";
  return note(
    hours
      ? `From ${from} to ${to}${site || ""}: ${format(hours)} h, at ${plural(times, "time")}. Powers are means over that span. `
      : `${time ? `On ${time}${site || ""}, the` : "The"} sun ${place}. `,
    `Its beam brings ${format(flux)} W/m². `,
    north !== 0 && `True north is ${degrees(Math.abs(north))} ${north < 0 ? "anticlockwise" : "clockwise"} from +y.`,
  );
}

/** The sun's height and the probes' light, step by step. A long span has a few of its days to choose from. */
function courseCharts({ days, probes }, state, update, width) {
  const day = days.find(({ date }) => date === state.date) ?? days[0];
  const x = { label: `Hours from the start of ${day.date} (${day.zone})` };
  const hours = unpackField(day.hours);
  const curve = (packed, name, colour, dashed) => ({ name, colour, dashed, x: hours, y: unpackField(packed) });
  const onWall = [true, false].filter((kind) => probes.some((probe) => probe.onWall === kind));
  const chartWidth = onWall.length ? halves(width) : width;
  const colour = (index) => seriesColour(index, probes.length);
  const name = (probe) => `Probe ${probe.number} ${formatPoint(probe.point)}`;
  const light = (kind) => {
    const curves = (probe, i) => [
      curve(day.total[i], name(probe), colour(i)),
      curve(day.direct[i], `${name(probe)}, direct`, colour(i), true),
    ];
    const series = probes.flatMap((probe, i) => (probe.onWall === kind ? curves(probe, i) : []));
    return lineChart({ width: chartWidth, x, y: { label: quantity(kind ? "irradiation" : "J").label }, series });
  };
  const height = curve(day.height, "The sun", "#c99700");
  return [
    days.length > 1 &&
      controls(
        choice(
          "Day",
          days.map(({ date }) => [date, date]),
          day.date,
          (date) => update({ date }),
        ),
      ),
    legend(probes.map((probe, i) => ({ name: name(probe), colour: colour(i) }))),
    row([...onWall.map(light), lineChart({ width: chartWidth, x, y: { label: "The sun's height (°)" }, series: [height] })]),
    note(probes.length ? "Dashed lines are the direct part. series.csv has every probe and step." : "Probes would each get a curve here."),
  ];
}

function sunSection() {
  const runs = RUNS.filter((run) => run.summary.sun);
  if (!runs.length) return null;

  function render(state, update, width) {
    const { sun, walls } = state.run.summary;
    const columns = sun.hours
      ? [
          ["Energy", "Wh/m²", (wall) => wall.energy],
          ["Direct", "Wh/m²", (wall) => wall.energy_direct],
          ["Sun", "h", (wall) => wall.sun_hours],
        ]
      : [
          ["Irradiation", "W/m²", (wall) => (wall.incident ?? NaN) / wall.area],
          ["Direct", "W/m²", (wall) => wall.incident_direct / wall.area],
        ];
    columns.push(["Entering", UNITS.power, (wall) => wall.entering]);
    return [
      runs.length > 1 && controls(runChoice(runs, state, update)),
      describeSun(sun),
      state.run.course && courseCharts(state.run.course, state, update, width),
      table(
        ["Wall", ...columns.map(([name, unit]) => [name, unit])],
        walls.map((wall) => [wall.name, ...columns.map(([, , read]) => format(read(wall)))]),
      ),
    ];
  }
  return { title: "Sun", state: { run: runs[0] }, render };
}
