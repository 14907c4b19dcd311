// Saves a figure as a PNG as it is now, with its title, legend and caption.
"use strict";

const SNAPSHOT = { width: 960, height: 720, margin: 16, scale: 2 }; // CSS pixels, and their density

// Breaks text into lines of at most `width` pixels, at ordinary spaces.
function linesOf(text, font, width) {
  const lines = [];
  for (const word of text.split(" ").filter(Boolean)) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length && widthOf(longer, font) <= width) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  return lines;
}

async function saveSnapshot(plot, { title, caption, keys }) {
  const { width, height, margin, scale } = SNAPSHOT;
  const layout = { ...plot.layout, showlegend: keys.length > 0 };
  const drawn = new Image();
  drawn.src = await Plotly.toImage({ data: plot.data, layout }, { format: "png", width, height, scale });
  await drawn.decode();
  const block = (text, font, color, step) => ({ lines: linesOf(text, font, width - 2 * margin), font, color, step });
  const above = block(title, "bold 17px system-ui, sans-serif", "#222", 22);
  const below = block(caption, "12px system-ui, sans-serif", "#555", 16);
  const top = margin + above.lines.length * above.step;
  const bottom = top + height + below.lines.length * below.step + margin;
  const canvas = element("canvas", { width: scale * width, height: scale * bottom });
  const pen = canvas.getContext("2d");
  pen.scale(scale, scale);
  pen.fillStyle = "white";
  pen.fillRect(0, 0, width, bottom);
  pen.drawImage(drawn, 0, top, width, height);
  for (const [{ lines, font, color, step }, start] of [[above, margin], [below, top + height]]) {
    Object.assign(pen, { font, fillStyle: color, textBaseline: "top" });
    lines.forEach((line, k) => pen.fillText(line, margin, start + k * step));
  }
  download(await new Promise((done) => canvas.toBlob(done)), "plot.png");
}

function download(blob, name) {
  const link = element("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
