// Elements, controls and tables. Strings only ever become text nodes or attributes, never markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== false && value != null) node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return node;
}

function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** One of several [value, label] pairs: buttons if they are few, else a menu. */
function choice(label, options, current, choose) {
  if (options.length < 2) return null;
  if (options.length > 8 || options.reduce((length, [, text]) => length + text.length, 0) > 70) {
    const items = options.map(([value, text]) => html("option", { selected: value === current }, text));
    const change = (event) => choose(options[event.target.selectedIndex][0]);
    return html("label", { class: "menu" }, label, html("select", { "data-control": label, change }, items));
  }
  const button = ([value, text]) => {
    const pressed = String(value === current);
    return html(
      "button",
      { "aria-pressed": pressed, "data-control": `${label}: ${text}`, click: () => choose(value) },
      text,
    );
  };
  return html("div", { class: "choice", role: "group", "aria-label": label }, options.map(button));
}

function toggle(label, on, choose) {
  const change = (event) => choose(event.target.checked);
  return html(
    "label",
    { class: "toggle" },
    html("input", { type: "checkbox", checked: on, "data-control": label, change }),
    label,
  );
}

function controls(...children) {
  return html("div", { class: "controls" }, children);
}

function note(...children) {
  return html("p", { class: "note" }, children);
}

/** Headings are a name or [name, unit]. The first `textColumns` columns are set left, and the rest as numbers. */
function table(headings, rows, textColumns = 1) {
  const side = (column) => ({ class: column < textColumns ? "text" : null });
  const heading = ([name, unit], column) => html("th", side(column), name, unit ? html("small", {}, unit) : null);
  const row = (cells) =>
    html(
      "tr",
      {},
      cells.map((cell, column) => html("td", side(column), cell)),
    );
  const head = html(
    "thead",
    {},
    html(
      "tr",
      {},
      headings.map((entry, column) => heading([entry].flat(), column)),
    ),
  );
  return html("div", { class: "table", tabindex: 0 }, html("table", {}, head, html("tbody", {}, rows.map(row))));
}

function swatch(colour) {
  return html("i", { class: "swatch", style: `background:${colour}` });
}

function legend(entries) {
  return html(
    "div",
    { class: "legend" },
    entries.map(({ colour, name }) => html("span", {}, swatch(colour), name)),
  );
}

/** Shows lines of text by the pointer, or hides them if there are none. */
function showTip(event, lines) {
  const tip = document.getElementById("tip");
  tip.hidden = !lines?.length;
  if (tip.hidden) return;
  tip.replaceChildren(...lines.map((line) => html("div", {}, line)));
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${Math.max(0, Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 8))}px`;
}

/** Has `describe(x, y)` name what lies under the pointer, in the node's own pixels. */
function withTip(node, describe) {
  node.addEventListener("pointermove", (event) => {
    const box = node.getBoundingClientRect();
    showTip(event, event.buttons ? null : describe(event.clientX - box.left, event.clientY - box.top));
  });
  node.addEventListener("pointerleave", (event) => showTip(event, null));
  return node;
}

/** The widths of figures set side by side, or one above the other on a narrow page. */
function halves(width) {
  return width >= 760 ? Math.floor((width - 24) / 2) : width;
}

function row(...children) {
  return html("div", { class: "row" }, children);
}

function runChoice(runs, state, update) {
  const options = runs.map((run) => [run, run.name]);
  return choice("Scenario", options, state.run, (run) => update({ run }));
}
