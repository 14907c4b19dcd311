// The viewer's plot, its controls and its export buttons. The server builds the plot from the
// state in `view.js`.
"use strict";

let figure;

// ---- The plot

async function draw() {
  document.body.dataset.state = "drawing";
  let failure;
  try {
    const plot = plotNow();
    const answer = await ask("figure", { plot, watched: [...state.limits.keys()] });
    await figure.show(answer.figure, JSON.stringify([plot.kind, plot.x, plot.y]), state.zoom);
    describe(answer);
    showFinder(answer);
  } catch (error) {
    failure = error;
    byId("yaml").textContent = byId("count").textContent = byId("looser").textContent = "";
    showFinder();
  }
  showError(failure);
  document.querySelector("main").classList.toggle("stale", Boolean(failure));
  document.body.dataset.state = failure ? "failed" : "drawn";
  showSide();
}

const redraw = latestOnly(draw);

function changed(control) {
  byId("kept").textContent = "";
  saveToUrl(control);
  return redraw();
}

function describe({ counts: [feasible, all], pending, yaml, looser, cuts, spans, filtered }) {
  const text = (count) => count.toLocaleString("en");
  const verdict = filtered ? "have a stored optimum within your limits" : "are feasible";
  byId("count").textContent = pending
    ? `${text(feasible)} of the ${text(all - pending)} computed cells shown ${verdict}. ` +
      `${text(pending)} more are not computed yet.`
    : `${text(feasible)} of the ${text(all)} cells shown ${verdict}.`;
  byId("yaml").textContent = yaml;
  byId("looser").textContent = looser.length
    ? `${looser.join(". ")}. To loosen it, change the study and run it again.`
    : "";
  for (const cut of byId("cuts").children) cut.show(new Map(cuts).get(cut.dim));
  for (const limit of byId("limits").children) {
    const span = spans.find(({ name }) => name === limit.quantity);
    if (span) limit.show(span);
  }
}

// ---- The plot's controls

function menu(choice, names) {
  const chosen = state.choices[choice];
  const options = names.map((name) => new Option(name || "none", name, false, name === chosen));
  const onchange = (event) => choose(choice, event.target.value);
  return labelled(choice, element("select", { onchange }, ...options));
}

function labelled(name, control) {
  return element("label", {}, element("span", {}, name), Object.assign(control, { name }));
}

function choose(name, value) {
  const { choices } = state;
  if (name === "kind") {
    state.spread = defaultSpread();
    const { x, y, color } = choices;
    const output = about.outputs.includes(y) ? y : about.outputs.includes(color) ? color : x;
    const kept = { map: { x, color: output }, histogram: { x: output }, launch_window: {} };
    state.choices = kept[value] ?? { x, y: output };
  } else if (name === "x" && choices.kind === "map" && dimOf.get(value) === dimOf.get(choices.y)) {
    choices.y = choices.x;
  } else if (name === "color") {
    choices.range = undefined;
  }
  if (!["color", "overlay"].includes(name)) state.zoom = {};
  state.choices[name] = value;
  layOut();
  saveToUrl(name);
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
    const fit = element("input", { type: "checkbox", checked: Boolean(choices.fit) });
    range.oninput = () => Object.assign(choices, { range: range.value, log: log.checked, fit: fit.checked });
    range.onchange = log.onchange = fit.onchange = (event) => {
      range.oninput();
      changed(event.target);
    };
    rows.push(labelled("range", range), labelled("log", log));
    if (about.axes.some(([dim]) => !shownDims().includes(dim))) {
      rows.push(labelled("fit", fit));
      rows.at(-1).append("colours to this slice");
    }
  }
  byId("choices").replaceChildren(...rows);
  [...byId("choices").querySelectorAll("select")].find((each) => each.name === focused)?.focus();
  const cut = about.axes.filter(([dim]) => isSpread() || !shownDims().includes(dim));
  byId("cuts").replaceChildren(...cut.map(([dim, size]) => cutControl(dim, size)));
  return redraw();
}

function cutControl(dim, size) {
  const value = element("output");
  const slider = element("input", { type: "range", ariaLabel: dim, max: size - 1 });
  const all = element("input", { type: "checkbox", checked: state.spread.has(dim) });
  slider.value = state.places.get(dim);
  slider.disabled = isSpread() && all.checked;
  slider.oninput = () => {
    state.places.set(dim, Number(slider.value));
    moveCellToPlaces();
    changed(slider);
  };
  all.onchange = () => {
    state.spread[all.checked ? "add" : "delete"](dim);
    slider.disabled = all.checked;
    changed(all);
  };
  return element(
    "div",
    { className: "cut", dim, show: (text) => (slider.ariaValueText = value.textContent = text ?? "") },
    row(element("span", {}, dim), value),
    row(slider, element("label", { hidden: !isSpread() }, all, "all")),
  );
}

// ---- Exporting. Each button uses what is typed now, and fails if that plot cannot be drawn.

function exportButton(id, done, work) {
  const button = byId(id);
  const label = button.textContent;
  button.onclick = async () => {
    try {
      changed(button);
      await work(plotNow());
      button.textContent = done;
      setTimeout(() => (button.textContent = label), 1500);
    } catch (error) {
      button.textContent = label;
      byId("kept").textContent = `Not ${done.toLowerCase()}: ${error.message}`;
    }
  };
}

async function copy(path, plot) {
  const drawn = await ask("figure", { plot });
  const { yaml, unsearched } = path === "figure" ? drawn : await ask(path, { plot });
  await navigator.clipboard.writeText(yaml).catch(() => {
    byId("yaml").textContent = yaml;
    getSelection().selectAllChildren(byId("yaml"));
    throw new Error("the browser refused. The text is selected below, to copy by hand.");
  });
  if (filtered && unsearched?.length) {
    byId("kept").textContent = `This search cannot limit ${unsearched.join(" or ")}, so that stays a filter on the plot.`;
  }
}

async function save(plot) {
  download(await (await fetched("figure.png", { plot, zoom: state.zoom })).blob(), "plot.png");
}

// ---- Start-up

async function showFromUrl() {
  const fits = loadFromUrl();
  layOutLimits();
  await layOut();
  if (!fits) showError(new Error("The view in the address does not fit this result, so this is the usual one."));
}

// A result with no swept axis has no plot, so its only case fills the page.
function showLoneCase() {
  document.querySelector("main").hidden = true;
  if (!about.complete) return (byId("side").hidden = true);
  ["close", "enlarge", "pin"].forEach((id) => (byId(id).hidden = true));
  Object.assign(state, { cell: 0, enlarged: true });
  return showSide();
}

async function start() {
  about = await ask("about");
  document.title = `${about.name} · tradespace`;
  byId("name").textContent = about.name;
  const unfinished = about.start
    ? "This run is unfinished. The cells that it has yet to compute have the status not_computed."
    : "This run is unfinished, and a front or a search has nothing to show until every shard is " +
      "done. Finish it, and start the viewer again.";
  byId("incomplete").textContent = about.complete ? "" : unfinished;
  if (!about.start) return showLoneCase();

  dimOf = new Map(about.along);
  const lookUp = latestOnly(rowAt);
  const zoomed = (zoom) => {
    state.zoom = zoom;
    saveToUrl("zoom");
  };
  const readoutOf = (cell) => lookUp(cell).catch((error) => void (error instanceof ServerStopped && showError(error)));
  figure = new Figure(byId("figure"), readoutOf, (cell) => openCase(cell), zoomed);
  setUpLimits();
  setUpFinder();
  setUpCases();
  exportButton("copy", "Copied", (plot) => copy("study", plot));
  exportButton("search-again", "Copied", (plot) => copy("study", plot));
  exportButton("copy-plot", "Copied", (plot) => copy("figure", plot));
  exportButton("png", "Saved", save);
  byId("controls").hidden = false;
  addEventListener("popstate", showFromUrl);
  return showFromUrl();
}

start().catch(showError);
