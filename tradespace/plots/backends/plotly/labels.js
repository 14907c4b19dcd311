// Moves each label of a figure to a side of its point where it is neither clipped nor overprinted.
"use strict";

const LINE_HEIGHT = 16; // pixels
const POINT_RADIUS = 4;
const GAP = 3; // between labels
let ruler;

function widthOf(text, font) {
  ruler ??= document.createElement("canvas").getContext("2d");
  ruler.font = font;
  return ruler.measureText(text).width;
}

// The box of one option of a label whose point is at `at`, as [left, top, right, bottom] in pixels.
function labelBox({ text, xshift, yshift }, at, font) {
  const lines = text.split("<br>");
  const width = Math.max(...lines.map((line) => widthOf(line, font))) + 4;
  const height = LINE_HEIGHT * lines.length + 2;
  const left = at.x + xshift + (width * (Math.sign(xshift) - 1)) / 2;
  const top = at.y - yshift - (height * (Math.sign(yshift) + 1)) / 2;
  return [left, top, left + width, top + height];
}

function overlapArea(a, b) {
  const length = (k) => Math.max(Math.min(a[k + 2], b[k + 2]) - Math.max(a[k], b[k]), 0);
  return length(0) * length(1);
}

// Each label takes its first option that has room, or else the one that loses the least area. The
// short texts are placed first, so that no long text takes the only room of another label.
async function placeLabels(plot, locator) {
  const { size, family } = plot._fullLayout.font;
  const labels = (plot.layout.annotations ?? []).flatMap(({ options, x, y, xref, yref }, index) => {
    if (!options) return [];
    const [across, up] = [locator.axis(xref), locator.axis(yref)];
    const at = { x: across._offset + across.r2p(x), y: up._offset + up.r2p(y) };
    const frame = [across._offset, up._offset, across._offset + across._length, up._offset + up._length];
    const spot = [at.x - POINT_RADIUS, at.y - POINT_RADIUS, at.x + POINT_RADIUS, at.y + POINT_RADIUS];
    return overlapArea(spot, frame) ? [{ index, options, at, frame, spot }] : [];
  });
  const place = (label, options) => {
    const others = labels.filter((other) => other !== label);
    const taken = others.flatMap(({ spot, box }) => (box ? [spot, box] : [spot]));
    const boxes = options.map((option) => labelBox(option, label.at, `${size}px ${family}`));
    const covered = (box) => taken.reduce((sum, other) => sum + overlapArea(box, other), 0);
    const losses = boxes.map((box) => Math.round(overlapArea(box, box) - overlapArea(box, label.frame) + covered(box)));
    const best = losses.indexOf(Math.min(...losses));
    label.box = boxes[best].map((side, k) => side + (k < 2 ? -GAP : GAP));
    return options[best];
  };
  for (const label of labels) place(label, label.options.filter(({ text }) => text === label.options.at(-1).text));
  const changes = {};
  for (const label of labels) {
    for (const [key, value] of Object.entries(place(label, label.options))) {
      if (plot.layout.annotations[label.index][key] !== value) changes[`annotations[${label.index}].${key}`] = value;
    }
  }
  if (Object.keys(changes).length) await Plotly.relayout(plot, changes);
}
