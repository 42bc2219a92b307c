// Behaviour that markup asks for with data attributes. Loaded early, so that the theme never flashes.
"use strict";

(() => {
  const root = document.documentElement;
  const prefersDark = matchMedia("(prefers-color-scheme: dark)");
  const announceTheme = () => document.dispatchEvent(new Event("themechange"));
  if (localStorage.theme) root.dataset.theme = localStorage.theme;
  prefersDark.addEventListener("change", announceTheme);

  const onClick = {
    "[data-theme-switch]"() {
      const dark = root.dataset.theme ? root.dataset.theme === "dark" : prefersDark.matches;
      root.dataset.theme = localStorage.theme = dark ? "light" : "dark";
      announceTheme();
    },
    "[data-back]"() {
      history.back();
    },
    "[data-menu]"(button) {
      button.setAttribute("aria-expanded", button.getAttribute("aria-expanded") === "false");
    },
    async "[data-copy]"(button) {
      const source = document.getElementById(button.dataset.copy);
      getSelection().selectAllChildren(source);
      // Without HTTPS there is no clipboard, and the selection is all we can offer.
      await navigator.clipboard?.writeText(source.textContent).catch(() => {});
    },
    "[data-check-all]"(box) {
      for (const other of document.getElementsByName(box.dataset.checkAll)) other.checked = box.checked;
    },
  };

  document.addEventListener("click", (event) => {
    for (const [selector, act] of Object.entries(onClick)) {
      const element = event.target.closest(selector);
      if (element) act(element);
    }
  });

  // The page that a changed menu loads has the focus on that menu, at the same height.
  document.addEventListener("change", ({ target }) => {
    if (!target.closest("[data-autosubmit]")) return;
    const top = target.getBoundingClientRect().top;
    sessionStorage.focus = JSON.stringify({ path: location.pathname, name: target.name, top });
    target.form.requestSubmit();
  });
  addEventListener("load", () => {
    const { path, name, top } = JSON.parse(sessionStorage.focus ?? "{}");
    sessionStorage.removeItem("focus");
    if (path !== location.pathname) return;
    const control = [...document.getElementsByName(name)].find((one) => one.closest("[data-autosubmit]"));
    control?.focus({ preventScroll: true });
    if (control) scrollBy(0, control.getBoundingClientRect().top - top);
  });

  // Scrolling sideways would hide a row's state and downloads, so a phone gets the rows stacked.
  function fitTables() {
    const phone = matchMedia("(max-width: 52rem)").matches;
    for (const table of document.querySelectorAll(".table-scroll > table")) {
      table.classList.remove("stacked");
      if (!phone || table.offsetWidth <= table.parentElement.clientWidth + 1) continue;
      const names = [...(table.tHead?.rows[0]?.cells ?? [])].flatMap((cell) =>
        Array(cell.colSpan).fill(cell.textContent.trim().replace(/\?$/, "")));
      for (const row of table.querySelectorAll("tbody > tr")) {
        let column = 0;
        for (const cell of row.cells) {
          if (names[column] && cell.colSpan === 1) cell.dataset.label = names[column];
          cell.classList.toggle("blank", !cell.childElementCount && !cell.textContent.trim());
          column += cell.colSpan;
        }
      }
      table.classList.add("stacked");
    }
  }
  for (const event of ["DOMContentLoaded", "htmx:afterSwap", "htmx:afterSettle", "toggle"]) {
    document.addEventListener(event, fitTables, true);
  }
  let width = innerWidth;
  addEventListener("resize", () => {
    if (width !== innerWidth) fitTables();
    width = innerWidth;
  });

  // A double click sends a form once.
  const sentAt = new WeakMap();
  document.addEventListener("submit", (event) => {
    const question = event.submitter?.dataset.confirm;
    const repeated = event.target.method === "post" && event.timeStamp - sentAt.get(event.target) < 1000;
    if (repeated || (question && !confirm(question))) event.preventDefault();
    else sentAt.set(event.target, event.timeStamp);
  });
})();
