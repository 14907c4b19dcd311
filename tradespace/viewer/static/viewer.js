// The viewer's controls. They make one entry of a study's `plots`, and the server draws that.
"use strict";

const byId = (id) => document.getElementById(id);
const NONE = "";
const state = {
  choices: {},
  places: new Map(), // each axis's index, where it is cut
  spread: new Set(), // the axes that a scatter or a histogram covers
  limits: new Map(),
};
let about, dimOf, figure, shown;

// ---- Asking the server

function address(path, query) {
  const pairs = Object.entries(query).map(([key, value]) => [key, JSON.stringify(value)]);
  return `/${path}?${new URLSearchParams(pairs)}`;
}

async function ask(path, query = {}) {
  const reply = await fetch(address(path, query)).catch(() => {
    throw new Error("The viewer has stopped. Start it again with tradespace view.");
  });
  const failure = { error: "The viewer failed. Its terminal says why." };
  const answer = await reply.json().catch(() => failure);
  if (!reply.ok) throw new Error(answer.error);
  return answer;
}

// One call runs at a time, and of those that wait, only the last. The others give undefined.
function latestOnly(work) {
  let running = Promise.resolve();
  let calls = 0;
  return (...values) => {
    const own = ++calls;
    const done = running.then(() => (own === calls ? work(...values) : undefined));
    running = done.catch(() => {});
    return done;
  };
}

function complain(error) {
  byId("error").textContent = error?.message ?? "";
  byId("error").hidden = !error;
}

// ---- What is plotted

// Each kind's choices, and the names that each may take. The first is its default.
function fieldsOf(kind) {
  const along = [...dimOf.keys()];
  const { outputs, quantities } = about;
  const values = outputs.filter((name) => name !== "status");
  const numbers = [...new Set([...values, ...quantities])];
  const others = along.filter((name) => dimOf.get(name) !== dimOf.get(state.choices.x));
  return {
    map: { x: along, y: others, color: outputs, overlay: [NONE, ...values] },
    lines: { x: along, y: values, twin: [NONE, ...values], color: [NONE, ...others] },
    scatter: { x: quantities, y: numbers, color: [NONE, ...numbers, ...about.names] },
    histogram: { x: numbers },
    launch_window: { color: [NONE, ...numbers] },
  }[kind];
}

function isColored() {
  const { kind, color } = state.choices;
  const scaled = Boolean(color) && !about.names.includes(color);
  return { map: color !== "status", scatter: scaled, launch_window: true }[kind];
}

function isSpread() {
  return ["scatter", "histogram"].includes(state.choices.kind);
}

function shownDims() {
  const { kind, x, y, color } = state.choices;
  if (isSpread()) return [...state.spread];
  if (kind === "launch_window") return about.window;
  return [x, kind === "map" ? y : color].map((name) => dimOf.get(name));
}

function plotNow() {
  const { kind, x, y, twin, color, overlay, range, log } = state.choices;
  const plot = { kind: kind === "map" ? undefined : kind, x, y: twin ? [y, twin] : y };
  plot.color = color || undefined;
  if (kind === "map" && isColored()) plot.overlay = overlay || "none";
  if (isColored()) Object.assign(plot, { log, range: range?.trim() ? listed(range) : undefined });
  plot.at = Object.fromEntries([...state.places].filter(([dim]) => !shownDims().includes(dim)));
  const bounds = [...state.limits].map(([name, limit]) => [name, limit.bounds()]);
  plot.constraints = Object.fromEntries(bounds.filter(([, ends]) => Object.keys(ends).length));
  return plot;
}

// A number; or text, such as a date or a number with its unit, for the server to read.
function typed(text) {
  return /^\s*[-+]?(\d+\.?\d*|\.\d+)\s*$/.test(text) ? Number(text) : text.trim();
}

function listed(text) {
  return text.split(",").map(typed);
}

const redraw = latestOnly(async () => {
  const plot = plotNow();
  document.body.dataset.state = "drawing";
  try {
    const answer = await ask("figure", { plot, watched: [...state.limits.keys()] });
    shown = plot;
    await figure.show(answer.figure, JSON.stringify([plot.kind, plot.x, plot.y]));
    const [feasible, all] = answer.counts.map((count) => count.toLocaleString("en"));
    byId("count").textContent = `${feasible} of the ${all} cells shown are feasible.`;
    byId("yaml").textContent = answer.yaml;
    byId("png").href = address("figure.png", { plot });
    const cuts = new Map(answer.cuts);
    for (const cut of byId("cuts").children) cut.show(cuts.get(cut.dim));
    for (const span of answer.spans) state.limits.get(span.name)?.show(span);
    complain(null);
  } catch (error) {
    complain(error);
    byId("yaml").textContent = byId("count").textContent = "";
  }
  const failed = !byId("error").hidden;
  document.querySelector("main").classList.toggle("stale", failed);
  document.body.dataset.state = failed ? "failed" : "drawn";
});

// ---- Controls

function menu(choice, names) {
  const chosen = state.choices[choice];
  const options = names.map((name) => new Option(name || "none", name, false, name === chosen));
  const onchange = (event) => choose(choice, event.target.value);
  return labelled(choice, element("select", { onchange }, ...options));
}

function row(...children) {
  return element("div", { className: "row" }, ...children);
}

function labelled(name, control) {
  return element("label", {}, element("span", {}, name), Object.assign(control, { name }));
}

function choose(name, value) {
  const { choices } = state;
  if (name === "kind") {
    state.spread = usualSpread();
    const { x, y, color } = choices;
    const output = about.outputs.includes(y) ? y : about.outputs.includes(color) ? color : x;
    const kept = { map: { x, color: output }, histogram: { x: output }, launch_window: {} };
    state.choices = kept[value] ?? { x, y: output };
  } else if (name === "x" && choices.kind === "map" && dimOf.get(value) === dimOf.get(choices.y)) {
    choices.y = choices.x;
  } else if (name === "color") {
    choices.range = undefined;
  }
  state.choices[name] = value;
  layOut();
}

function usualSpread() {
  const dims = about.axes.map(([dim]) => dim);
  const own = dims.filter((dim) => ["sample", "design"].includes(dim));
  const seen = shownDims().filter((dim) => dims.includes(dim));
  return new Set(own.length ? own : seen.length ? seen : dims.slice(0, 1));
}

function layOut() {
  const { choices } = state;
  const focused = document.activeElement?.name;
  const rows = [menu("kind", about.kinds)];
  for (const name of ["x", "y", "twin", "color", "overlay"]) {
    const names = fieldsOf(choices.kind)[name];
    choices[name] = names?.includes(choices[name]) ? choices[name] : names?.[0];
    if (names) rows.push(menu(name, names));
  }
  if (isColored()) {
    const range = element("input", { type: "text", placeholder: "low, high" });
    range.value = choices.range ?? "";
    const log = element("input", { type: "checkbox", checked: Boolean(choices.log) });
    range.onchange = log.onchange = () => {
      Object.assign(choices, { range: range.value, log: log.checked });
      redraw();
    };
    rows.push(labelled("range", range), labelled("log", log));
  }
  byId("choices").replaceChildren(...rows);
  [...byId("choices").querySelectorAll("select")].find((each) => each.name === focused)?.focus();
  const cut = about.axes.filter(([dim]) => isSpread() || !shownDims().includes(dim));
  byId("cuts").replaceChildren(...cut.map(([dim, size]) => cutControl(dim, size)));
  redraw();
}

function cutControl(dim, size) {
  const value = element("output");
  const slider = element("input", { type: "range", ariaLabel: dim, max: size - 1 });
  const all = element("input", { type: "checkbox", checked: state.spread.has(dim) });
  slider.value = state.places.get(dim);
  slider.disabled = isSpread() && all.checked;
  slider.oninput = () => {
    state.places.set(dim, Number(slider.value));
    redraw();
  };
  all.onchange = () => {
    state.spread[all.checked ? "add" : "delete"](dim);
    slider.disabled = all.checked;
    redraw();
  };
  return element(
    "div",
    { className: "cut", dim, show: (text) => (value.textContent = text ?? "") },
    row(element("span", {}, dim), value),
    row(slider, element("label", { hidden: !isSpread() }, all, "all")),
  );
}

// To a thousandth of the span or better.
function stepText({ steps, dated }, k) {
  if (dated) return new Date(steps[k]).toISOString().slice(0, 16).replace("T00:00", "");
  const more = Math.ceil(Math.log10(Math.abs(steps[k]) / (steps.at(-1) - steps[0]))) || 0;
  return String(Number(steps[k].toPrecision(4 + Math.min(Math.max(more, 0), 8))));
}

function stepOf({ steps, dated }, text) {
  const value = dated ? Date.parse(text.includes("T") ? `${text}Z` : text) : Number(text);
  return text && !Number.isNaN(value) ? steps.filter((step) => step < value).length : undefined;
}

// A slider runs through the percentiles of the slice, so that each step takes as many cells away.
function addLimit(name) {
  const title = element("span", {}, name);
  const remove = element("button", { className: "remove", ariaLabel: `Remove ${name}` }, "×");
  const box = element("div", { className: "limit" }, row(title, remove));
  let span = {};
  const ends = Object.entries({ min: 0, max: 100 }).map(([end, open]) => {
    const slider = element("input", { type: "range", value: open, disabled: true });
    slider.ariaLabel = `${name} ${end} slider`;
    const entry = element("input", { type: "text", ariaLabel: `${name} ${end}`, onchange: redraw });
    slider.oninput = () => {
      entry.value = Number(slider.value) === open ? "" : stepText(span, slider.value);
      redraw();
    };
    box.append(row(element("span", { className: "end" }, end), slider, entry));
    return { end, open, slider, entry };
  });
  const given = () => ends.filter(({ entry }) => entry.value.trim());
  state.limits.set(name, {
    bounds: () => Object.fromEntries(given().map(({ end, entry }) => [end, typed(entry.value)])),
    show(found) {
      span = found;
      title.textContent = span.unit ? `${name} (${span.unit})` : name;
      for (const { open, slider, entry } of ends) {
        slider.disabled = !span.steps;
        entry.placeholder = span.steps ? stepText(span, open) : "";
        if (!span.steps || document.activeElement === slider) continue;
        slider.value = stepOf(span, entry.value.trim()) ?? open;
      }
    },
  });
  remove.onclick = () => {
    state.limits.delete(name);
    box.remove();
    redraw();
  };
  byId("limits").append(box);
}

// ---- One cell

const lookUp = latestOnly(async (cell) => rowOf(await ask("readout", { plot: shown, cell }), 0));

const showCase = latestOnly(async (cell) => {
  const query = { plot: shown ?? {}, cell };
  Object.assign(byId("case"), { hidden: false }).dataset.state = "drawing";
  try {
    const { report, pictures } = await ask("case", query);
    byId("report").textContent = report;
    const open = (picture) => showPicture(picture, query);
    const tab = (picture) => element("button", { onclick: () => open(picture) }, picture.name);
    byId("tabs").replaceChildren(...pictures.map(tab));
    await open(pictures.find(({ name }) => name === state.tab) ?? pictures[0]);
  } catch (error) {
    byId("report").textContent = error.message;
    byId("picture").replaceChildren();
  }
  byId("case").dataset.state = "drawn";
});

async function showPicture({ name, figure: content, refusal }, query) {
  const holder = byId("picture");
  state.tab = name;
  for (const tab of byId("tabs").children) tab.ariaPressed = tab.textContent === name;
  holder.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
  if (refusal) {
    holder.replaceChildren(element("p", { className: "warning" }, refusal));
  } else if (content.layout.scene && !hasWebGl()) {
    const src = address("case.png", query);
    holder.replaceChildren(element("img", { src, alt: content.caption }));
  } else {
    holder.replaceChildren(element("figure"));
    await new Figure(holder.firstChild).show(content);
  }
}

function pick(cell, { x, y, xaxis, yaxis }) {
  const place = (value, axis) => (axis.type === "log" ? Math.log10(value) : value);
  const mark = { text: "◎", font: { size: 22, color: "#d55e00" }, showarrow: false };
  Object.assign(mark, { x: place(x, xaxis), y: place(y, yaxis), xref: xaxis._id, yref: yaxis._id });
  const others = figure.plot.layout.annotations?.filter((each) => each.text !== mark.text) ?? [];
  Plotly.relayout(figure.plot, { annotations: [...others, mark] });
  showCase(cell);
}

// ---- The start

async function copyYaml() {
  getSelection().selectAllChildren(byId("yaml"));
  await navigator.clipboard.writeText(byId("yaml").textContent);
  byId("copy").textContent = "Copied";
  setTimeout(() => (byId("copy").textContent = "Copy the YAML"), 1500);
}

async function start() {
  about = await ask("about");
  document.title = `${about.name} · tradespace`;
  byId("name").textContent = about.name;
  byId("incomplete").hidden = about.complete;
  byId("close").hidden = document.querySelector("main").hidden = !about.start;
  if (!about.start) return showCase(0);

  dimOf = new Map(about.along);
  figure = new Figure(byId("figure"), (cell) => lookUp(cell).catch(complain), pick);
  state.choices = { kind: about.kinds[0], ...about.start };
  state.places = new Map(about.axes.map(([dim, , place]) => [dim, place]));
  state.spread = usualSpread();
  about.limited.forEach(addLimit);
  const add = byId("add");
  add.append(new Option("Add a constraint…", NONE));
  add.append(...about.quantities.map((name) => new Option(name, name)));
  add.onchange = () => {
    if (add.value && !state.limits.has(add.value)) addLimit(add.value);
    add.value = NONE;
    redraw();
  };
  byId("copy").onclick = () => copyYaml().catch(complain);
  byId("close").onclick = () => (byId("case").hidden = true);
  byId("controls").hidden = false;
  layOut();
}

start().catch(complain);
