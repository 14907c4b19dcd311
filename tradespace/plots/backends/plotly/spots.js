// Converts between the cells of a figure and pixel positions, through Plotly's internal axes.
"use strict";

const TYPED = {
  u2: Uint16Array, u4: Uint32Array, i4: Int32Array, f4: Float32Array, f8: Float64Array,
};
const HIT_RADIUS = 8; // pixels

// Decodes a base64 typed array, and caches the result.
function unpacked(packed) {
  if (!packed.array) {
    const text = atob(packed.bdata);
    const bytes = new Uint8Array(text.length);
    for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
    packed.array = new TYPED[packed.dtype](bytes.buffer);
  }
  return packed.array;
}

class CellLocator {
  constructor(plot, content) {
    Object.assign(this, { plot, content });
  }

  axis(id = "") {
    return this.plot._fullLayout[`${id[0]}axis${id.slice(1)}`];
  }

  // One layer per trace or set of hit boxes: its axes, its cells, and `at(k)` for their positions.
  get layers() {
    const { data, cells, boxes } = this.content;
    const ofTraces = () => data.flatMap((trace, k) => (cells[k] ? [this.layerOf(trace, cells[k])] : []));
    const ofBoxes = ({ key, xaxis, yaxis, x, y }) => {
      const at = (k) => [unpacked(x)[k], unpacked(y)[k]];
      return { xaxis, yaxis, cells: unpacked(cells[key]), at };
    };
    return (this.cachedLayers ??= [...ofTraces(), ...boxes.map(ofBoxes)]);
  }

  layerOf({ type, xaxis, yaxis, x, y }, cells) {
    const [across, up] = [[x, xaxis], [y, yaxis]].map(([values, id]) => {
      const axis = this.axis(id);
      const coordinates = values.bdata === undefined ? values.map((v) => axis.d2c(v)) : unpacked(values);
      const middle = (a, b) => (axis.type === "log" ? Math.sqrt(a * b) : (a + b) / 2);
      return type === "heatmap" ? coordinates.slice(1).map((edge, k) => middle(coordinates[k], edge)) : coordinates;
    });
    const inMap = (k) => [across[k % across.length], up[Math.floor(k / across.length)]];
    const at = type === "heatmap" ? inMap : (k) => [across[k], up[k]];
    return { xaxis, yaxis, cells: unpacked(cells), at };
  }

  // The position of point k, in pixels from the plot's corner. `seen` is false outside the zoom.
  pixel({ xaxis, yaxis, at }, k) {
    const axes = [this.axis(xaxis), this.axis(yaxis)];
    const coordinates = at(k).map((value, side) => axes[side].c2p(value));
    const seen = coordinates.every((p, side) => p >= -1 && p <= axes[side]._length + 1);
    return { x: coordinates[0] + axes[0]._offset, y: coordinates[1] + axes[1]._offset, seen };
  }

  find(cell) {
    for (const layer of this.layers) {
      const k = layer.cells.indexOf(cell);
      const place = k < 0 ? undefined : this.pixel(layer, k);
      if (place?.seen) return place;
    }
    return undefined;
  }

  // The cell nearest to a pixel. Given a direction, only cells ahead count, and a sideways offset
  // is penalised.
  nearest(from, [right, down] = [0, 0]) {
    let best = { cost: Infinity };
    for (const layer of this.layers) {
      layer.cells.forEach((cell, k) => {
        const { x, y, seen } = this.pixel(layer, k);
        const [dx, dy] = [x - from.x, y - from.y];
        const [ahead, aside] = [dx * right + dy * down, Math.abs(dx * down - dy * right)];
        const onward = ahead > 0.005 ? ahead + 3 * aside : Infinity;
        const cost = right || down ? onward : Math.hypot(dx, dy);
        if (seen && cell >= 0 && cost < best.cost) best = { cost, cell };
      });
    }
    return best.cell;
  }

  // The cell of the hit box under a pixel, or of the nearest box within HIT_RADIUS.
  boxAt({ x, y }) {
    let best = { distance: HIT_RADIUS };
    for (const boxes of this.content.boxes) {
      const [across, up] = [this.axis(boxes.xaxis), this.axis(boxes.yaxis)];
      const [px, py] = [x - across._offset, y - up._offset];
      if (px < 0 || py < 0 || px > across._length || py > up._length) continue;
      const [left, right, low, high] = ["left", "right", "low", "high"].map((s) => unpacked(boxes[s]));
      unpacked(this.content.cells[boxes.key]).forEach((cell, k) => {
        const dx = Math.max(across.c2p(left[k]) - px, px - across.c2p(right[k]), 0);
        if (dx >= HIT_RADIUS) return;
        const distance = Math.hypot(dx, Math.max(up.c2p(high[k]) - py, py - up.c2p(low[k]), 0));
        if (distance < best.distance) best = { distance, cell };
      });
    }
    return best.cell;
  }
}
