// The side panel: the button for the best cell, the ranking, the open case and the comparison.
"use strict";

const MOST_COMPARED = 4;
const GLYPHS = { circle: "●", x: "✕", cross: "✚", star: "★", diamond: "◆", "triangle-up": "▲", square: "■" };
const lastDrawn = {}; // the inputs that each part of the panel was last drawn with

const limited = () => ({ constraints: constraintsNow() });
const rowAt = async (cell) => rowOf(await ask("readout", { plot: limited(), cell }), 0);

// Says whether a part's inputs have changed since it was last drawn, and records them.
function isNew(part, ...causes) {
  const key = JSON.stringify([limited(), ...causes]);
  return lastDrawn[part] !== key && Boolean((lastDrawn[part] = key));
}

function openCase(cell, places = []) {
  state.cell = cell;
  places.forEach(([dim, k]) => state.places.has(dim) && state.places.set(dim, k));
  if (places.length) layOut();
  saveToUrl({});
  return showSide();
}

function closeCase() {
  const within = byId("case").contains(document.activeElement);
  Object.assign(state, { cell: undefined, enlarged: false });
  saveToUrl({});
  showSide();
  if (within) figure.plot.focus();
}

async function openCell({ cell, places }) {
  await openCase(cell, places);
  byId("about-case").focus();
}

async function openBest() {
  await redraw(); // A redraw that finished later would clear any error shown here.
  const best = await ask("best", { plot: plotNow() });
  await openCell(best);
  if (!best.whole) byId("status").append(" · the best of this slice, since the result is large");
}

const showSide = latestOnly(async () => {
  const panel = byId("case");
  panel.hidden = state.cell === undefined;
  panel.classList.toggle("enlarged", Boolean(state.enlarged));
  byId("enlarge").textContent = state.enlarged ? "Shrink" : "Enlarge";
  figure?.mark(state.cell);
  try {
    if (panel.hidden && about.rivals && isNew("ranking")) await showRanking();
    if (!panel.hidden && isNew("case", state.cell)) await showCase();
    if (!panel.hidden && isNew("compared", state.cell, state.compared)) await showCompared();
  } catch (error) {
    Object.keys(lastDrawn).forEach((part) => delete lastDrawn[part]);
    ["picture", "keys", "compared", "report", "ranking"].forEach((id) => byId(id).replaceChildren());
    byId(panel.hidden ? "ranked" : "status").textContent = error.message;
    if (error instanceof ServerStopped) showError(error);
  }
  panel.dataset.state = "drawn";
});

function tableRow(tag, cells, properties = {}) {
  return element("tr", properties, ...cells.map((parts) => element(tag, {}, ...[parts].flat())));
}

async function showRanking() {
  const { headings, units, rows, cells, fly, size } = await ask("ranking", { plot: limited() });
  const listedNote = rows.length < fly ? `, of which ${rows.length} are listed` : "";
  const yet = about.complete ? "" : " so far";
  byId("ranked").textContent = `By ${about.merit[0]}: ${fly} of ${size} are feasible${yet}${listedNote}.`;
  const opener = (text, k) => element("button", { onclick: () => openCell(cells[k]) }, text);
  byId("ranking").replaceChildren(
    tableRow("th", headings.map((name, k) => [name, element("small", {}, units[k] || "\u00a0")])),
    ...rows.map(([first, ...rest], k) => tableRow("td", [opener(first, k), ...rest])),
  );
}

async function showCase() {
  const query = { plot: limited(), cell: state.cell };
  byId("case").dataset.state = "drawing";
  byId("status").textContent = "Computing this cell…";
  const { report, pictures, status, notes } = await ask("case", query);
  byId("report").textContent = [report, ...notes].join("\n\n");
  Object.assign(byId("status"), { textContent: status, className: status === "ok" ? "" : "failing" });
  const onclick = (picture) => () => {
    state.tab = picture.name;
    saveToUrl();
    showPicture(picture, query);
  };
  byId("tabs").replaceChildren(...pictures.map((p) => element("button", { onclick: onclick(p) }, p.name)));
  await showPicture(pictures.find(({ name }) => name === state.tab) ?? pictures[0], query);
}

// The legend is an HTML list below the picture, so that it takes no room from the plot.
async function showPicture({ name, figure: content, refusal } = {}, query) {
  const holder = byId("picture");
  for (const tab of byId("tabs").children) tab.ariaPressed = tab.textContent === name;
  holder.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
  byId("keys").replaceChildren();
  if (!name) {
    holder.replaceChildren();
  } else if (refusal) {
    holder.replaceChildren(element("p", { className: "warning" }, refusal));
  } else if (content.layout.scene && !hasWebGl()) {
    holder.replaceChildren(element("img", { src: address("case.png", query), alt: content.caption }));
  } else {
    holder.replaceChildren(element("figure"));
    byId("keys").append(...content.keys.map(keyItem));
    await new Figure(holder.firstChild).show({ ...content, layout: { ...content.layout, showlegend: false } });
  }
}

function keyItem({ label, color, marker, dashes, filled }) {
  const glyph = filled ? "■" : (GLYPHS[marker] ?? (dashes === "solid" ? "━" : "╍"));
  return element("li", {}, element("span", { style: `color: ${color}` }, glyph), label);
}

async function showCompared() {
  const cells = [...new Set([...state.compared, state.cell])];
  byId("pin").ariaPressed = state.compared.includes(state.cell);
  if (!state.compared.length) return byId("compared").replaceChildren();
  const columns = await Promise.all(cells.map(rowAt));
  const heading = (cell) => {
    const drop = element("button", { className: "remove", ariaLabel: "Stop comparing this" }, "×");
    drop.onclick = () => compare(cell);
    return [cell === state.cell ? "open" : "kept", state.compared.includes(cell) ? drop : ""];
  };
  const rows = columns[0].map(({ name }, k) => [name, ...columns.map((column) => column[k].text)]);
  const nonEmpty = rows.filter(([, ...texts]) => texts.some((text) => text && text !== "none"));
  const look = ([, ...texts]) => ({ className: new Set(texts).size === 1 ? "same" : "" });
  const hint = cells.length > 1 ? [] : [element("caption", {}, "Open another case to compare.")];
  const head = tableRow("th", ["", ...cells.map(heading)]);
  return byId("compared").replaceChildren(...hint, head, ...nonEmpty.map((t) => tableRow("td", t, look(t))));
}

// Adds a cell to the comparison, or removes it if it is already there.
function compare(cell) {
  const others = state.compared.filter((each) => each !== cell);
  state.compared = others.length < state.compared.length ? others : [...others, cell].slice(-MOST_COMPARED);
  saveToUrl({});
  return showSide();
}

function setUpCases() {
  const [name, most] = about.merit ?? [];
  Object.assign(byId("best"), { hidden: !name, onclick: () => openBest().catch(showError) });
  byId("best").textContent = `Open the best: ${most ? "most" : "least"} ${name}`;
  byId("close").onclick = closeCase;
  byId("pin").onclick = async () => {
    await compare(state.cell);
    byId("compared").scrollIntoView();
  };
  byId("enlarge").onclick = () => {
    state.enlarged = !state.enlarged;
    saveToUrl({});
    showSide();
  };
  document.addEventListener("keydown", ({ key }) => key === "Escape" && state.cell !== undefined && closeCase());
}
