// The viewer's state, and its conversion to the URL and to an entry of a study's `plots`.
"use strict";

const NONE = "";
// Changes by one control within this many milliseconds share an entry in the browser's history.
const PAUSE = 800;
const state = {
  choices: {},
  places: new Map(), // the index at which each axis is fixed
  spread: new Set(), // the axes that a scatter or a histogram covers
  limits: new Map(), // each constraint's `min` and `max`, as typed
  zoom: {},
  cell: undefined, // the open case
  tab: undefined,
  enlarged: false,
  compared: [],
};
let about, dimOf;

// The menus of a kind of plot, and the names that each offers. The first name is the default.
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
    sensitivity: { x: about.sensitive },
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
  if (kind === "sensitivity") return [];
  return [x, kind === "map" ? y : color].map((name) => dimOf.get(name));
}

function defaultSpread() {
  const dims = about.axes.map(([dim]) => dim);
  const preferred = dims.filter((dim) => ["sample", "design"].includes(dim));
  const seen = shownDims().filter((dim) => dims.includes(dim));
  return new Set(preferred.length ? preferred : seen.length ? seen : dims.slice(0, 1));
}

// Parses a plain number. Other text, such as a date or a value with a unit, is left to the server.
function typed(text) {
  return /^\s*[-+]?(\d+\.?\d*|\.\d+)\s*$/.test(text) ? Number(text) : text.trim();
}

// Parses a range written as `9, 20`, `9 to 20` or `9 20`.
function rangeOf(text) {
  const splits = [/[,;]/, /\sto\s/, /\s+(?=[-+.\d])/].map((separator) => text.trim().split(separator));
  const ends = splits.find((parts) => parts.length === 2 && parts.every((part) => part.trim()));
  if (!ends) throw new Error("A range is two values. Write the lowest and the highest, as in 9, 20.");
  return ends.map(typed);
}

function constraintsNow() {
  const given = (ends) => Object.entries(ends).filter(([, text]) => text.trim());
  const bounds = (ends) => Object.fromEntries(given(ends).map(([end, text]) => [end, typed(text)]));
  const set = [...state.limits].filter(([, ends]) => given(ends).length);
  return Object.fromEntries(set.map(([name, ends]) => [name, bounds(ends)]));
}

// The index on each axis that the plot does not show.
function sliceNow() {
  return Object.fromEntries([...state.places].filter(([dim]) => !shownDims().includes(dim)));
}

function plotNow() {
  const { kind, x, y, twin, color, overlay, range, log, fit } = state.choices;
  const plot = { kind: kind === "map" ? undefined : kind, x, y: twin ? [y, twin] : y };
  plot.color = color || undefined;
  if (kind === "map" && isColored()) plot.overlay = overlay || "none";
  if (isColored()) Object.assign(plot, { log, range: range?.trim() ? rangeOf(range) : undefined });
  plot.at = sliceNow();
  if (isColored() && !fit && Object.keys(plot.at).length) plot.shared_scale = true;
  plot.constraints = constraintsNow();
  return plot;
}

// ---- The open case always lies in the slice that is shown.

function movePlacesToCell() {
  let rest = state.cell;
  for (const [dim, size] of rest === undefined ? [] : [...about.axes].reverse()) {
    state.places.set(dim, rest % size);
    rest = Math.floor(rest / size);
  }
}

function moveCellToPlaces() {
  if (state.cell === undefined) return;
  state.cell = about.axes.reduce((number, [dim, size]) => number * size + state.places.get(dim), 0);
}

// ---- The URL

let lastChange = {};

// Writes the state to the URL. `control` identifies what changed it, to group history entries.
function saveToUrl(control) {
  const { places, spread, limits } = state;
  const view = { ...state, places: [...places], spread: [...spread], limits: [...limits] };
  const hash = `#${encodeURIComponent(JSON.stringify(view))}`;
  if (hash === location.hash) return;
  const replacesEntry = !control || (control === lastChange.control && Date.now() - lastChange.at < PAUSE);
  lastChange = { control, at: Date.now() };
  try {
    history[replacesEntry ? "replaceState" : "pushState"](null, "", hash);
  } catch {
    // Browsers limit the rate of history updates. The next change will save the state.
  }
}

// Reads the state from the URL. The URL may be old or belong to another result, so if any part
// does not fit, this keeps the default state and returns false.
function loadFromUrl() {
  const all = about.axes.reduce((count, [, size]) => count * size, 1);
  const within = (k, size) => Number.isInteger(k) && k >= 0 && k < size;
  const text = (value) => (typeof value === "string" ? value : "");
  const reset = () => {
    state.choices = { kind: about.kinds[0], ...about.start };
    state.places = new Map(about.axes.map(([dim, , place]) => [dim, place]));
    state.spread = defaultSpread();
    state.limits = new Map(about.limited.map((name) => [name, { min: "", max: "" }]));
    Object.assign(state, { zoom: {}, cell: undefined, enlarged: false, compared: [] });
  };
  reset();
  lastChange = {};
  if (location.hash.length < 2) return true;
  try {
    const view = JSON.parse(decodeURIComponent(location.hash.slice(1)));
    const sizes = new Map(about.axes.map(([dim, size]) => [dim, size]));
    const fields = ["x", "y", "twin", "color", "overlay"].map((name) => view.choices[name]);
    const known = [NONE, ...dimOf.keys(), ...about.outputs, ...about.quantities, ...about.names];
    known.push(...about.sensitive);
    const fits = [
      about.kinds.includes(view.choices.kind),
      fields.every((name) => known.includes(name ?? NONE)),
      view.places.every(([dim, k]) => within(k, sizes.get(dim))),
      view.limits.every(([name]) => about.quantities.includes(name)),
      [view.cell ?? 0, ...view.compared].every((cell) => within(cell, all)),
      Object.values(view.zoom).every((range) => range.length === 2),
    ];
    if (!fits.every(Boolean)) return false;
    const limits = view.limits.map(([name, e]) => [name, { min: text(e.min), max: text(e.max) }]);
    const { zoom, cell, tab, enlarged, compared } = view;
    Object.assign(state, { zoom, cell, tab, enlarged, compared, limits: new Map(limits) });
    state.choices = { ...view.choices, range: text(view.choices.range) };
    state.places = new Map([...state.places, ...view.places]);
    state.spread = new Set(view.spread);
    movePlacesToCell();
    return true;
  } catch {
    reset();
    return false;
  }
}
