// The controls that tighten constraints.
"use strict";

function row(...children) {
  return element("div", { className: "row" }, ...children);
}

// A slider steps through the slice's percentiles, so that each step removes equally many cells.
function limitControl(name) {
  const title = element("span", {}, name);
  const remove = element("button", { className: "remove", ariaLabel: `Remove ${name}` }, "×");
  const box = element("div", { className: "limit", quantity: name }, row(title, remove));
  const bounds = state.limits.get(name);
  let span = {};
  const ends = Object.entries({ min: 0, max: 100 }).map(([end, open]) => {
    const slider = element("input", { type: "range", value: open, disabled: true });
    slider.ariaLabel = `${name} ${end} slider`;
    const entry = element("input", { type: "text", ariaLabel: `${name} ${end}`, value: bounds[end] });
    entry.oninput = () => {
      bounds[end] = entry.value;
      byId("looser").textContent = ""; // It may be about the text that was just replaced.
    };
    entry.onchange = () => {
      entry.oninput();
      changed(entry);
    };
    slider.oninput = () => {
      const step = Number(slider.value);
      bounds[end] = entry.value = step === open ? "" : span.texts[end][step];
      changed(slider);
    };
    box.append(row(element("span", { className: "end" }, end), slider, entry));
    return { end, open, slider, entry };
  });
  box.show = (newSpan) => {
    span = newSpan;
    title.textContent = span.unit && name !== "liftoff_time" ? `${name} (${span.unit})` : name;
    for (const { end, open, slider, entry } of ends) {
      slider.disabled = !span.steps;
      entry.placeholder = span.texts?.[end][open] ?? "";
      if (span.steps && document.activeElement !== slider) slider.value = span.places[end] ?? open;
    }
  };
  remove.onclick = () => {
    state.limits.delete(name);
    box.remove();
    byId("add").focus();
    changed(remove);
  };
  return box;
}

function layOutLimits() {
  byId("limits").replaceChildren(...[...state.limits.keys()].map(limitControl));
}

// Any letter or arrow key changes a closed menu's selection, so from the keyboard only Enter adds
// a constraint.
function setUpLimits() {
  const menu = byId("add");
  let browsing = false;
  const add = () => {
    const name = menu.value;
    if (!name) return;
    if (!state.limits.has(name)) {
      state.limits.set(name, { min: "", max: "" });
      byId("limits").append(limitControl(name));
    }
    menu.value = NONE;
    changed(menu);
  };
  menu.append(new Option("Add a constraint…", NONE));
  menu.append(...about.quantities.map((name) => new Option(name, name)));
  menu.onkeydown = (event) => {
    browsing = event.key !== " " && !event.altKey;
    if (event.key !== "Enter" || !menu.value) return;
    event.preventDefault();
    add();
  };
  menu.onpointerdown = menu.onblur = () => (browsing = false);
  menu.onchange = () => browsing || add();
  byId("add-chosen").onclick = add;
}
