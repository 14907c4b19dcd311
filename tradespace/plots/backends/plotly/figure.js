// One figure, with the values of the cell under the pointer. Users' text goes in only as text.
"use strict";

const TYPED = {
  u2: Uint16Array, u4: Uint32Array, i4: Int32Array, f4: Float32Array, f8: Float64Array,
};
const CONFIG = {
  displaylogo: false,
  showSendToCloud: false, // that button would upload the figure
  modeBarButtonsToRemove: ["select2d", "lasso2d", "autoScale2d"],
  doubleClick: "reset",
  scrollZoom: true,
};
let webGl;

function hasWebGl() {
  return (webGl ??= Boolean(document.createElement("canvas").getContext("webgl")));
}

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function unpacked(packed) {
  if (!packed.array) {
    const text = atob(packed.bdata);
    const bytes = new Uint8Array(text.length);
    for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
    packed.array = new TYPED[packed.dtype](bytes.buffer);
  }
  return packed.array;
}

function numberText(value) {
  return Number.isNaN(value) ? "none" : String(Number(value.toPrecision(6)));
}

// One row of the columns that `readout.py` makes.
function rowOf(columns, row) {
  return columns.map((column) => {
    const text = column.words
      ? column.words[unpacked(column.codes)[row]]
      : numberText(unpacked(column.numbers)[row]);
    return { ...column, text: text === "none" ? text : `${text} ${column.unit}`.trim() };
  });
}

class Figure {
  // `lookUp` gives a cell's row, now or later. `pick` is told of a click on one.
  constructor(holder, lookUp, pick) {
    Object.assign(this, { lookUp, pick });
    this.title = element("h1");
    this.plot = element("div", { className: "plot" });
    this.caption = element("figcaption");
    this.readout = element("div", { className: "readout", hidden: true });
    holder.replaceChildren(this.title, this.plot, this.caption, this.readout);
    this.plot.addEventListener("mouseleave", () => this.hide());
    new ResizeObserver(() => {
      if (this.content && this.plot.offsetParent) Plotly.Plots.resize(this.plot);
    }).observe(this.plot);
  }

  // Zoom is kept from one figure to the next of the same `revision`.
  async show(content, revision = "") {
    const first = !this.content;
    this.hide();
    this.content = content;
    this.title.textContent = content.title;
    this.caption.textContent = content.caption;
    for (const trace of content.data) {
      if (trace.type === "scattergl" && !hasWebGl()) trace.type = "scatter";
    }
    const layout = { ...content.layout, uirevision: revision };
    await Plotly.react(this.plot, content.data, layout, CONFIG);
    if (first) {
      this.plot.on("plotly_hover", (event) => this.hover(event));
      this.plot.on("plotly_unhover", () => this.hide());
      this.plot.on("plotly_click", ({ points: [point] }) => {
        const cell = this.cellAt(point);
        if (cell >= 0) this.pick?.(cell, point);
      });
    }
  }

  cellAt({ curveNumber, pointNumber, data }) {
    const cells = this.content.cells[curveNumber];
    if (!cells) return undefined;
    if (!Array.isArray(pointNumber)) return unpacked(cells)[pointNumber];
    const [row, column] = pointNumber;
    return unpacked(cells)[row * Number(data.z.shape.split(",")[1]) + column];
  }

  hide() {
    this.pointed = null;
    this.readout.hidden = true;
  }

  async hover({ points: [point], event }) {
    const cell = this.cellAt(point);
    if (cell === undefined) return;
    const pointed = (this.pointed = {});
    const rows = cell >= 0 ? await this.lookUp(cell) : [{ name: "status", text: "none_feasible" }];
    if (this.pointed !== pointed || !rows) return;
    const entry = ({ name, text, input }) =>
      element("div", { className: input ? "input" : "" }, element("span", {}, name), text);
    const box = this.readout;
    box.replaceChildren(...rows.map(entry));
    const columns = Math.ceil((18 * rows.length) / (innerHeight - 30));
    box.style.gridTemplateRows = `repeat(${Math.ceil(rows.length / columns)}, auto)`;
    box.hidden = false;
    const right = event.clientX + 16;
    const left = right + box.offsetWidth < innerWidth ? right : right - 32 - box.offsetWidth;
    const top = Math.min(event.clientY + 12, innerHeight - box.offsetHeight - 4);
    box.style.translate = `${Math.max(left, 0)}px ${Math.max(top, 0)}px`;
  }
}

function showAlone(holder, json) {
  const content = JSON.parse(json);
  return new Figure(holder, (row) => rowOf(content.readout, row)).show(content);
}
