// Draws one Plotly figure, with a readout of the cell under the pointer.
// Text from the user is inserted only as text, never as HTML.
"use strict";

const CONFIG = {
  displaylogo: false,
  showSendToCloud: false, // That button would upload the figure.
  modeBarButtonsToRemove: ["toImage", "select2d", "lasso2d", "autoScale2d", "resetScale2d"],
  doubleClick: false, // Plotly's own reset would return to the zoom that the URL held.
  scrollZoom: true,
};
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
let webGl;

function hasWebGl() {
  return (webGl ??= Boolean(document.createElement("canvas").getContext("webgl")));
}

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function numberText(value) {
  return Number.isNaN(value) ? "none" : String(Number(value.toPrecision(6)));
}

// Formats one row of the columns that `readout.py` makes.
function rowOf(columns, row) {
  return columns.map((column) => {
    const text = column.words
      ? column.words[unpacked(column.codes)[row]]
      : numberText(unpacked(column.numbers)[row]);
    return { ...column, value: text, text: text === "none" ? text : `${text} ${column.unit}`.trim() };
  });
}

class Figure {
  // `lookUp` returns a cell's readout row, or a promise of it. `pick` is called with the cell on a
  // click or Enter, and `zoomed` with the axis ranges after a zoom.
  constructor(holder, lookUp, pick, zoomed) {
    Object.assign(this, { lookUp, pick, zoomed });
    this.title = element("h1");
    this.plot = element("div", { className: "plot" });
    this.ring = element("div", { className: "ring", hidden: true });
    this.caption = element("figcaption");
    this.readout = element("div", { className: "readout", hidden: true });
    const frame = element("div", { className: "frame" }, this.plot, this.ring);
    holder.replaceChildren(this.title, frame, this.caption, this.readout);
    this.plot.addEventListener("mouseleave", () => this.hide());
    new ResizeObserver(async () => {
      if (!this.content || !this.plot.offsetParent) return;
      await Plotly.Plots.resize(this.plot);
      await this.placeLabels();
    }).observe(this.plot);
    if (!lookUp) return;
    Object.assign(this.plot, { tabIndex: 0, role: "application" });
    this.plot.addEventListener("keydown", (event) => this.press(event));
    this.plot.addEventListener("blur", () => this.hide());
    this.plot.addEventListener("mousemove", (event) => this.onBoxPointer(event));
    this.plot.addEventListener("click", (event) => this.onBoxPointer(event));
  }

  // Draws `content`. Traces hidden through the legend stay hidden while `revision` is unchanged.
  async show(content, revision = "", zoom = {}) {
    const first = !this.content;
    this.hide();
    this.content = content;
    this.locator = new CellLocator(this.plot, content);
    this.title.textContent = content.title;
    if (this.lookUp) {
      const hasCells = Object.keys(content.cells).length > 0;
      this.plot.ariaLabel = hasCells ? "The plot. Arrow keys move among its cells." : "The plot.";
    }
    this.caption.textContent = content.caption;
    for (const trace of content.data) {
      if (trace.type === "scattergl" && !hasWebGl()) trace.type = "scatter";
    }
    const layout = structuredClone(content.layout);
    layout.legend.uirevision = revision;
    for (const [name, range] of Object.entries(zoom)) {
      if (/^[xy]axis/.test(name) && layout[name]) layout[name].range = [...range];
    }
    const home = { name: "Undo the zoom", icon: Plotly.Icons.home, click: () => this.unzoom() };
    const camera = { name: "Save as PNG", icon: Plotly.Icons.camera, click: () => saveSnapshot(this.plot, this.content) };
    this.config ??= { ...CONFIG, modeBarButtonsToAdd: layout.scene ? [camera] : [camera, home] };
    await Plotly.react(this.plot, content.data, layout, this.config);
    await this.placeLabels();
    this.mark(this.marked);
    if (!first) return;
    this.plot.on("plotly_hover", ({ points: [point], event }) => this.showReadout(this.cellAt(point), event));
    this.plot.on("plotly_unhover", () => this.content.boxes.length || this.hide());
    this.plot.on("plotly_click", ({ points: [point] }) => this.open(this.cellAt(point)));
    this.plot.on("plotly_afterplot", () => this.mark(this.marked));
    this.plot.on("plotly_doubleclick", () => this.unzoom());
    this.plot.on("plotly_relayout", (change) => {
      this.mark(this.marked);
      if (!Object.keys(change).some((key) => /axis\d*\.range\[/.test(key))) return;
      this.zoomed?.(this.ranges());
      this.placeLabels();
    });
  }

  // The plot may have been purged while this waited for a resize.
  async placeLabels() {
    if (this.plot._fullLayout) await placeLabels(this.plot, this.locator);
  }

  ranges() {
    const names = Object.keys(this.content.layout).filter((name) => /^[xy]axis/.test(name));
    return Object.fromEntries(names.map((name) => [name, [...this.plot._fullLayout[name].range]]));
  }

  unzoom() {
    this.zoomed?.({});
    return this.show(this.content, this.plot.layout.legend.uirevision);
  }

  cellAt({ curveNumber, pointNumber, data }) {
    const cells = this.content.cells[curveNumber];
    if (!cells) return undefined;
    if (!Array.isArray(pointNumber)) return unpacked(cells)[pointNumber];
    const [row, column] = pointNumber;
    return unpacked(cells)[row * Number(data.z.shape.split(",")[1]) + column];
  }

  onBoxPointer(event) {
    if (!this.content?.boxes.length || event.buttons) return;
    const { left, top } = this.plot.getBoundingClientRect();
    const cell = this.locator.boxAt({ x: event.clientX - left, y: event.clientY - top });
    if (cell === undefined) this.hide();
    else if (event.type === "click") this.open(cell);
    else this.showReadout(cell, event);
  }

  open(cell) {
    if (!(cell >= 0)) return;
    this.mark(cell);
    this.pick?.(cell);
  }

  // Draws a ring round a cell if it is visible, and returns its pixel position.
  mark(cell) {
    this.marked = cell;
    const place = cell === undefined ? undefined : this.locator?.find(cell);
    this.ring.hidden = !place;
    if (place) this.ring.style.translate = `${place.x}px ${place.y}px`;
    return place;
  }

  // Arrow keys move the ring between cells, in longer steps with Shift, and Enter opens the cell.
  press(event) {
    const direction = ARROWS[event.key];
    if (!this.content || event.altKey || !(direction || event.key === "Enter")) return;
    event.preventDefault();
    const box = this.plot.getBoundingClientRect();
    let from = this.mark(this.marked);
    if (!from) from = this.mark(this.locator.nearest({ x: box.width / 2, y: box.height / 2 }));
    else if (direction) {
      const skip = event.shiftKey ? 40 : 0;
      const ahead = { x: from.x + skip * direction[0], y: from.y + skip * direction[1] };
      from = this.mark(this.locator.nearest(ahead, direction) ?? this.marked);
    }
    if (!from) return;
    if (direction) this.showReadout(this.marked, { clientX: box.left + from.x, clientY: box.top + from.y });
    else this.open(this.marked);
  }

  hide() {
    this.pointed = null;
    this.readout.hidden = true;
  }

  async showReadout(cell, { clientX, clientY }) {
    if (cell === undefined || !this.lookUp) return;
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
    const right = clientX + 16;
    const left = right + box.offsetWidth < innerWidth ? right : right - 32 - box.offsetWidth;
    const top = Math.min(clientY + 12, innerHeight - box.offsetHeight - 4);
    box.style.translate = `${Math.max(left, 0)}px ${Math.max(top, 0)}px`;
  }
}

// Starts a self-contained HTML page, whose readout is embedded in its JSON.
function showStandalone(holder, json) {
  const content = JSON.parse(json);
  return new Figure(holder, (row) => rowOf(content.readout, row)).show(content);
}
