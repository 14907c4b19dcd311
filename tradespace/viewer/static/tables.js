// Builds the side panel's tables and legend, which must fit its narrow width.
"use strict";

const MOST_FIGURES = 4; // the columns of numbers that fit across the panel
const GLYPHS = { circle: "●", x: "✕", cross: "✚", star: "★", diamond: "◆", "triangle-up": "▲", square: "■" };
const DASHES = { solid: "", dashed: "6 4", dashdot: "8 3 2 3", dotted: "1.5 3" };

function tableRow(tag, cells, properties = {}) {
  return element("tr", properties, ...cells.map((parts) => element(tag, {}, ...[parts].flat())));
}

// A long name or sequence can break after an underscore, and a date before its time.
function breakable(text) {
  const parts = text.split(/(?<=_)|(?<=^\d{4}-\d\d-\d\d)(?=T)/);
  const piece = (part) => (/^\d{4}-\d\d-\d\d$/.test(part) ? element("span", { className: "date" }, part) : part);
  return parts.flatMap((part) => [piece(part), element("wbr")]);
}

// Rows of a name, a value, a unit and a meaning. The meaning is a tooltip unless there is room.
function valueRows(rows) {
  return rows.map(([name, value, unit, meaning]) =>
    tableRow("td", [breakable(name), breakable(value), unit, meaning], { title: meaning }),
  );
}

// Fills a table in which each row's first cell has a line of its own, above its figures.
function fillStacked(table, figures, rows) {
  table.style.setProperty("--figures", figures);
  table.replaceChildren(...rows);
}

// Fills a table from the server. Its first `words` columns name a row, and `name` can wrap that.
function fillList(table, { headings, units, rows, words }, name = (text) => text) {
  const shown = headings.map((_, k) => k).slice(words, words + MOST_FIGURES);
  const label = (row) => row.slice(0, words).map((text, k) => (Number.isNaN(+text) ? text : `${headings[k]} ${text}`));
  const heading = (k) => [...breakable(headings[k]), element("small", {}, units[k] || "\u00a0")];
  const body = rows.map((row, r) => tableRow("td", [name(label(row).join(", "), r), ...shown.map((k) => breakable(row[k]))]));
  fillStacked(table, shown.length, rows.length ? [tableRow("th", ["", ...shown.map(heading)]), ...body] : []);
}

function keyItem({ label, color, marker, dashes, filled }) {
  const svg = (tag, attributes, ...children) => {
    const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
    Object.entries(attributes).forEach((pair) => node.setAttribute(...pair));
    node.append(...children);
    return node;
  };
  const glyph = filled ? "■" : GLYPHS[marker];
  const line = { x2: 36, y1: 7, y2: 7, stroke: color, "stroke-width": 2, "stroke-dasharray": DASHES[dashes] };
  const text = { x: 18, y: 11, fill: color, stroke: "#555", "stroke-width": 0.5, "text-anchor": "middle" };
  const parts = [dashes && !filled && svg("line", line), glyph && svg("text", text, glyph)];
  return element("li", {}, svg("svg", { width: 36, height: 14 }, ...parts.filter(Boolean)), label);
}
