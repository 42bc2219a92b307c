// Draws the figures that tecweb.charts puts into a page. Plotly is fetched only if there is one.
"use strict";

(() => {
  const plotlyAddress = document.currentScript.dataset.plotly;
  const figures = new WeakMap();
  const resizer = new ResizeObserver((changes) => {
    for (const { target } of changes) if (target.offsetParent) Plotly.Plots.resize(target);
  });
  let loading;

  function loadPlotly() {
    loading ??= new Promise((onload, onerror) => {
      const script = Object.assign(document.createElement("script"), { onload, onerror });
      script.src = plotlyAddress;
      document.head.append(script);
    });
    return loading;
  }

  // Plotly computes with colours, so it needs the values behind the CSS variables.
  function themed(json) {
    const probe = document.body.appendChild(document.createElement("i"));
    const colours = {};
    const colourOf = (variable) => {
      probe.style.color = variable;
      return getComputedStyle(probe).color;
    };
    const text = json.replace(/(?<!\\)"(var\(--[\w-]+\))"/g, (_, variable) =>
      JSON.stringify((colours[variable] ??= colourOf(variable))));
    probe.remove();
    return JSON.parse(text);
  }

  function template() {
    const font = { size: 12 };
    const lines = { gridcolor: "var(--line)", linecolor: "var(--edge)", zerolinecolor: "var(--edge)" };
    // Plotly would write 2000 km as 0.2×10⁴ on an axis that reaches 10,000.
    const numbers = { exponentformat: "power", minexponent: 6, separatethousands: true };
    const axis = { ...lines, ...numbers, automargin: true, title: { standoff: 10, font } };
    const colorbar = { ...numbers, thickness: 12, outlinewidth: 0, title: { side: "right", font } };
    const clear = "rgba(0,0,0,0)";
    return themed(JSON.stringify({
      layout: {
        font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "var(--muted)" },
        colorway: [1, 2, 3, 4, 5, 6, 7, 8].map((n) => `var(--series-${n})`),
        paper_bgcolor: clear,
        plot_bgcolor: clear,
        margin: { l: 48, r: 16, t: 28, b: 40 },
        xaxis: axis,
        yaxis: axis,
        polar: { bgcolor: clear, angularaxis: lines, radialaxis: lines },
        coloraxis: { colorbar },
        legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", font: { color: "var(--text)" } },
        hovermode: "closest",
        hoverlabel: { bgcolor: "var(--surface)", bordercolor: "var(--edge)", font: { color: "var(--text)" } },
        modebar: { bgcolor: "var(--surface)", color: "var(--edge)", activecolor: "var(--accent)" },
      },
      data: {
        heatmap: [{ colorbar }],
        scatter: [{ marker: { colorbar } }],
        scatterpolar: [{ marker: { colorbar } }],
        barpolar: [{ marker: { colorbar, line: { width: 0 } } }],
        bar: [{ marker: { line: { width: 0 } } }],
      },
    }));
  }

  function linkOf({ points: [point] }) {
    const link = point.data.meta?.links?.[point.pointNumber];
    const address = link && new URL(link, location.href);
    return address?.origin === location.origin ? address : null;
  }

  function followLinks(element) {
    element.on("plotly_click", (click) => linkOf(click) && location.assign(linkOf(click)));
    element.on("plotly_hover", (hover) => element.classList.toggle("on-link", !!linkOf(hover)));
    element.on("plotly_unhover", () => element.classList.remove("on-link"));
  }

  // Names that would overlap are hidden, and all are where so many would cover the data.
  const MOST_NAMES = 40;
  function declutter(element) {
    const traces = [...element.querySelectorAll(".scatterlayer .trace")];
    const named = traces.filter((trace) => trace.__data__[0].trace.meta?.declutter);
    const names = named.flatMap((trace) => [...trace.querySelectorAll(".textpoint")]);
    const boxes = names.map((name) => name.getBoundingClientRect());
    const crowded = boxes.filter((box) => box.width).length > MOST_NAMES;
    const taken = [];
    names.forEach((name, n) => {
      const a = boxes[n];
      const free = !taken.some((b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom);
      if (free) taken.push(a);
      name.style.visibility = free && !crowded ? "" : "hidden";
    });
  }

  function keepZoom(element) {
    element.on("plotly_relayout", (change) => {
      const name = element.layout.meta?.zoom;
      if (!name || !Object.keys(change).some((key) => /^[xy]axis\.range/.test(key))) return;
      const edges = [...element.layout.xaxis.range, ...element.layout.yaxis.range];
      setAddress({ [name]: edges.map((edge) => +edge.toFixed(3)).join(",") });
    });
  }

  // Changes the address in place, and with it the forms and links that lead on from this view.
  function setAddress(values) {
    const query = new URLSearchParams(location.search);
    for (const [name, value] of Object.entries(values)) {
      if (value) query.set(name, value);
      else query.delete(name);
      for (const control of document.getElementsByName(name)) control.value = value ?? "";
    }
    const search = `${query}`.replaceAll("%2C", ",");
    history.replaceState(null, "", `?${search}${location.hash}`);
    for (const link of document.querySelectorAll("[data-keeps-address]")) {
      const own = new URLSearchParams(query);
      own.delete(link.dataset.keepsAddress);
      link.search = own;
    }
  }

  async function draw(element) {
    await loadPlotly();
    const { data, layout } = themed(figures.get(element));
    // A finger on a plot scrolls the page, until a button of the toolbar says otherwise.
    const dragging = matchMedia("(pointer: coarse)").matches ? { dragmode: false } : {};
    await Plotly.react(element, data, { uirevision: 1, ...layout, ...dragging, template: template() }, {
      displaylogo: false,
      showSendToCloud: false,
      modeBarButtonsToRemove: ["lasso2d", "autoScale2d", ...(layout.meta?.choosing ? [] : ["select2d"])],
      toImageButtonOptions: { filename: element.id || "plot", scale: 2 },
    });
  }

  function drawNew() {
    for (const script of document.querySelectorAll(".chart > script")) {
      const element = script.parentElement;
      if (figures.has(element)) continue;
      figures.set(element, script.textContent);
      draw(element).then(() => {
        followLinks(element);
        keepZoom(element);
        element.on("plotly_afterplot", () => declutter(element));
        declutter(element);
        resizer.observe(element);
        element.classList.add("drawn");
        element.dispatchEvent(new Event("drawn", { bubbles: true }));
      });
    }
  }

  document.addEventListener("themechange", () => document.querySelectorAll(".chart.drawn").forEach(draw));
  for (const event of ["htmx:afterSettle", "newcharts"]) document.addEventListener(event, drawNew);

  // Plots stay in place and get the new figure, so that they neither flicker nor lose their zoom.
  async function renew(id, address) {
    const response = await fetch(address);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    const [old, fresh] = [document.getElementById(id), page.getElementById(id)];
    if (!fresh) return location.assign(address);
    const drawings = [];
    for (const element of old.querySelectorAll(".chart")) {
      const twin = page.getElementById(element.id);
      if (!twin) continue;
      figures.set(element, twin.firstElementChild.textContent);
      twin.replaceWith(element);
      drawings.push(element);
    }
    old.replaceChildren(...fresh.childNodes);
    drawNew();
    await Promise.all(drawings.map(draw));
  }

  // A form with data-address="NAMES" keeps those fields in the address, and drops those it lacks.
  const namesOf = (form) => form.dataset.address.split(" ");
  for (const form of document.querySelectorAll("form[data-address]")) {
    setAddress(Object.fromEntries(namesOf(form).map((name) => [name, form.elements[name]?.value])));
  }

  // Its slider has their values at each stop, and renews a part of the page, one request at a time.
  let renewal = Promise.resolve();
  let wanted;
  document.addEventListener("input", ({ target }) => {
    if (!target.dataset.renews) return;
    const values = target.dataset.stops.split(" ")[target.value].split(",");
    setAddress(Object.fromEntries(namesOf(target.form).map((name, n) => [name, values[n]])));
    const address = (wanted = location.search);
    renewal = renewal
      .then(() => address === wanted && renew(target.dataset.renews, address))
      .catch(() => location.assign(address));
  });
  drawNew();
})();
