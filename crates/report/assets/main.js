// Puts the page together. A section is { title, state, render(state, update, width) }, and is drawn afresh whenever
// its state, the unit of temperature or the page's width changes.

/** Replaces a node's contents, and keeps the keyboard's focus on the same control. */
function refill(node, contents) {
  const focused = node.contains(document.activeElement) && document.activeElement.dataset.control;
  node.replaceChildren(...fill(document.createDocumentFragment(), {}, [contents]).childNodes);
  [...node.querySelectorAll("[data-control]")]
    .find((control) => control.dataset.control === focused)
    ?.focus({ preventScroll: true });
}

function mount({ title, id = title.toLowerCase().replace(" ", "-"), state = {}, render }) {
  const body = html("div");
  document
    .querySelector("main")
    .append(html("section", { id, class: title && "card" }, title && html("h2", {}, title), body));
  const update = (change) =>
    refill(body, render(Object.assign(state, change), update, Math.max(340, body.clientWidth)));
  return { link: title && html("a", { href: `#${id}` }, title), update };
}

const sections = [
  overviewSection(),
  scenariosSection(),
  partsSection(),
  wallsSection(),
  sunSection(),
  slicesSection(),
  profilesSection(),
  spectrumSection(),
  probesSection(),
  sensitivitiesSection(),
  checkSection(),
  balanceSection(),
  heatSection(),
  convergenceSection(),
  matricesSection(),
  stagesSection(),
]
  .filter(Boolean)
  .map(mount);

function drawPage() {
  const units = choice(
    "Unit of temperature",
    [
      [false, "K"],
      [true, "°C"],
    ],
    settings.celsius,
    (celsius) => {
      settings.celsius = celsius;
      drawPage();
    },
  );
  refill(document.querySelector("nav"), [
    html(
      "div",
      { class: "links" },
      sections.map(({ link }) => link),
    ),
    units,
  ]);
  for (const { update } of sections) update({});
}

const versions = Object.entries(FIRST.summary.versions).map(([name, version]) => `${name} ${version}`);
if (!FIRST.summary.units) document.querySelector("footer").append(note("L is the mesh's unit of length."));
document.querySelector("footer").append(note(`Versions: ${versions.join(", ")}.`));
drawPage();

let drawnWidth = document.querySelector("main").clientWidth;
new ResizeObserver(([{ target }]) => {
  if (target.clientWidth === drawnWidth) return;
  drawnWidth = target.clientWidth;
  requestAnimationFrame(drawPage);
}).observe(document.querySelector("main"));
