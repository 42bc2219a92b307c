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

  document.addEventListener("change", ({ target }) => {
    if (target.closest("[data-autosubmit]")) target.form.requestSubmit();
  });

  document.addEventListener("submit", (event) => {
    const question = event.submitter?.dataset.confirm;
    if (question && !confirm(question)) event.preventDefault();
  });
})();
