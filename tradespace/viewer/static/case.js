// The side panel's open case, and its comparison with others.
"use strict";

const MOST_COMPARED = 4;
let chosen = {}; // why the open case was chosen, with the cell and the limits for which that holds
const lastDrawn = {}; // the inputs that each part of the panel was last drawn with

const limited = () => ({ constraints: constraintsNow() });
const rowAt = async (cell) => rowOf(await ask("readout", { plot: limited(), cell }), 0);

// Says whether a part's inputs have changed since it was last drawn, and records them.
function isNew(part, ...causes) {
  const key = JSON.stringify([limited(), ...causes]);
  return lastDrawn[part] !== key && Boolean((lastDrawn[part] = key));
}

// Opens a case, and moves the sliders to its slice. `reason` says why it was chosen.
function openCase(cell, reason = "") {
  const before = JSON.stringify(sliceNow());
  state.cell = cell;
  chosen = { key: JSON.stringify([limited(), cell]), reason };
  movePlacesToCell();
  if (before !== JSON.stringify(sliceNow())) layOut();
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

const showSide = latestOnly(async () => {
  const panel = byId("case");
  panel.hidden = state.cell === undefined;
  panel.classList.toggle("enlarged", Boolean(state.enlarged));
  byId("enlarge").textContent = state.enlarged ? "Shrink" : "Enlarge";
  figure?.mark(state.cell);
  byId("chosen").textContent = chosen.key === JSON.stringify([limited(), state.cell]) ? chosen.reason : "";
  try {
    if (panel.hidden && about.rivals && isNew("ranking")) await showRanking();
    if (!panel.hidden && isNew("case", state.cell)) await showCase();
    if (!panel.hidden && isNew("compared", state.cell, state.compared)) await showCompared();
  } catch (error) {
    Object.keys(lastDrawn).forEach((part) => delete lastDrawn[part]);
    ["tabs", "key", "picture", "keys", "compared", "report", "ranking"].forEach((id) => byId(id).replaceChildren());
    byId(panel.hidden ? "ranked" : "status").textContent = error.message;
    if (error instanceof ServerStopped) showError(error);
  }
  panel.dataset.state = "drawn";
});

async function showCase() {
  const query = { plot: limited(), cell: state.cell };
  byId("case").dataset.state = "drawing";
  byId("status").textContent = "Computing this cell…";
  const { key, groups, pictures, status, notes } = await ask("case", query);
  const section = ([heading, rows]) =>
    element("tbody", {}, element("tr", {}, element("th", { colSpan: 4 }, heading)), ...valueRows(rows));
  byId("key").replaceChildren(...valueRows(key));
  byId("report").replaceChildren(
    ...notes.map((text) => element("p", { className: "warning" }, text)),
    element("table", { className: "values" }, ...groups.map(section)),
  );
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
  const rank = ({ name }) => (name === "status" ? -1 : about.key.indexOf(name) >>> 0);
  const rows = columns[0]
    .map(({ name, unit }, k) => ({ name, unit, texts: columns.map((column) => column[k].value) }))
    .filter(({ texts }) => texts.some((text) => text && text !== "none"))
    .sort((a, b) => rank(a) - rank(b))
    .map(({ name, unit, texts }) => {
      const className = new Set(texts).size === 1 && cells.length > 1 ? "same" : "";
      return tableRow("td", [unit ? `${name} (${unit})` : name, ...texts.map(breakable)], { className });
    });
  const hint = cells.length > 1 ? "" : "Open another case to compare.";
  return fillStacked(byId("compared"), cells.length, [tableRow("th", [hint, ...cells.map(heading)]), ...rows]);
}

// Adds a cell to the comparison, or removes it if it is already there.
function compare(cell) {
  const others = state.compared.filter((each) => each !== cell);
  state.compared = others.length < state.compared.length ? others : [...others, cell].slice(-MOST_COMPARED);
  saveToUrl({});
  return showSide();
}

function setUpCases() {
  byId("close").onclick = closeCase;
  byId("pin").onclick = async () => {
    await compare(state.cell);
    byId("compared").scrollIntoView({ block: "start" });
  };
  byId("enlarge").onclick = () => {
    state.enlarged = !state.enlarged;
    saveToUrl({});
    showSide();
  };
  document.addEventListener("keydown", ({ key }) => key === "Escape" && state.cell !== undefined && closeCase());
}
