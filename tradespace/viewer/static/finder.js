// The side panel while no case is open: the button for the best cell, the windows and the ranking.
"use strict";

const CLICK_HINT =
  "Click a cell for its case. Or give the plot the focus, move with the arrow keys, and press Enter. " +
  "Escape closes a case.";
const soFar = () => (about.complete ? "" : " so far");
let filtered = false; // whether the limits reject optima that a new search might replace

function bestText() {
  const [name, most] = about.merit ?? [];
  return `best${filtered ? " stored" : ""}${soFar()}: ${most ? "most" : "least"} ${name}`;
}

// Updates the parts that depend on the plot. With no `answer`, there is no plot to describe.
function showFinder(answer) {
  const { windows, figure: content } = answer ?? {};
  filtered = Boolean(answer?.filtered);
  byId("filtered").hidden = !filtered;
  byId("best").textContent = `Open the ${bestText()}`;
  byId("hint").textContent = Object.keys(content?.cells ?? {}).length ? CLICK_HINT : "";
  fillList(byId("windows"), windows ?? { headings: [], rows: [] });
  const listed = windows?.count > windows?.rows.length ? `, of which ${windows.rows.length} are listed` : "";
  byId("windowed").textContent = windows
    ? `Launch windows${soFar()}: ${windows.count}${listed}. Each end is the last feasible value that was swept.`
    : "";
}

// The focus moves at once: after the case is computed, the user may be typing somewhere else.
function openCell(cell, reason) {
  byId("case").hidden = false;
  byId("about-case").focus();
  return openCase(cell, reason);
}

async function openBest() {
  await redraw(); // A redraw that finished later would clear any error shown here.
  const { cell, whole } = await ask("best", { plot: plotNow() });
  const scope = whole ? "" : " Only this slice was searched, since the result is large.";
  const caveat = filtered ? " A search under your limits may find a better one." : "";
  await openCell(cell, `The ${bestText()}.${scope}${caveat}`);
}

async function showRanking() {
  const answer = await ask("ranking", { plot: limited() });
  const { rows, cells, fly, size } = answer;
  const listed = rows.length < fly ? `, of which ${rows.length} are listed` : "";
  const verdict = answer.filtered ? "have a stored optimum within your limits" : "are feasible";
  byId("ranked").textContent = `By ${about.merit[0]}: ${fly} of ${size} ${verdict}${soFar()}${listed}.`;
  fillList(byId("ranking"), answer, (text, k) => element("button", { onclick: () => openCell(cells[k].cell) }, text));
}

function setUpFinder() {
  Object.assign(byId("best"), { hidden: !about.merit, onclick: () => openBest().catch(showError) });
}
