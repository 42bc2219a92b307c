// Search and a map for a long list of receivers. The boxes are the truth, and work without this.
"use strict";

for (const chooser of document.querySelectorAll("[data-chooser]")) {
  const boxes = [...chooser.querySelectorAll(".names input")];
  const search = chooser.querySelector("[type=search]");
  const holder = chooser.querySelector("[data-map]");
  const single = boxes[0].type === "radio";
  const ticked = () => boxes.filter((box) => box.checked).map((box) => box.value);
  const found = () => boxes.filter((box) => !box.parentElement.hidden).map((box) => box.value);

  function show() {
    const names = ticked();
    const more = names.length > 4 ? ` and ${names.length - 4} more` : "";
    chooser.querySelector("[data-summary]").textContent =
      names.slice(0, 4).join(", ") + more || chooser.dataset.unchosen;
    chooser.querySelector("[role=status]").textContent = `${found().length} found, ${names.length} ticked`;
    const map = holder.querySelector(".drawn");
    if (!map) return;
    const trace = map.data.length - 1;
    const points = map.data[trace].customdata.flatMap((name, n) => (names.includes(name) ? [n] : []));
    Plotly.update(map, { selectedpoints: [points] }, { selections: [] }, [trace]);
  }

  function tick(names, state) {
    for (const box of boxes) if (names.includes(box.value)) box.checked = state ?? (single || !box.checked);
    show();
    // A script that ticks a box raises no event by itself, and the form may be listening.
    chooser.dispatchEvent(new Event("change", { bubbles: true }));
  }

  search.addEventListener("input", () => {
    const words = search.value.toUpperCase().split(/[\s,;]+/).filter(Boolean);
    for (const box of boxes) {
      const name = box.value.toUpperCase();
      box.parentElement.hidden = words.length > 0 && !words.some((word) => name.includes(word));
    }
    show();
  });
  search.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !search.value) return;
    event.preventDefault();
    tick(single ? found().slice(0, 1) : found(), true);
    search.value = "";
    search.dispatchEvent(new Event("input"));
  });
  chooser.querySelector("[data-tick=found]")?.addEventListener("click", () => tick(found(), true));
  chooser.querySelector("[data-tick=none]")?.addEventListener("click", () => tick(ticked(), false));
  chooser.querySelector(".names").addEventListener("change", show);

  // The boxes are one stop for Tab, and the arrow keys move among them.
  if (!single) {
    const list = chooser.querySelector(".names");
    const shown = () => boxes.filter((box) => !box.parentElement.hidden);
    const stopAt = (stop) => boxes.forEach((box) => (box.tabIndex = box === stop ? 0 : -1));
    stopAt(boxes[0]);
    search.addEventListener("input", () => stopAt(shown()[0]));
    list.addEventListener("keydown", (event) => {
      const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
      const next = step && shown()[shown().indexOf(event.target) + step];
      if (!next) return;
      event.preventDefault();
      stopAt(next);
      next.focus();
    });
  }

  holder.addEventListener("drawn", ({ target: map }) => {
    const namesOf = (event) => event.points.map((point) => point.customdata);
    map.on("plotly_click", (click) => tick(namesOf(click)));
    map.on("plotly_selected", (box) => box?.range && tick(namesOf(box), true));
    show();
  });
  chooser.addEventListener("toggle", async () => {
    show();
    const response = await fetch(chooser.dataset.chooser);
    if (!response.ok || response.redirected) return;
    holder.innerHTML = await response.text();
    document.dispatchEvent(new Event("newcharts"));
  }, { once: true });
}
