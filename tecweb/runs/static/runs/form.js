// The form for a new run.
"use strict";

// A preset or another kind of run loads the form anew. The title and the days go along.
document.addEventListener("click", ({ target }) => {
  const link = target.closest("[data-keeps-entries] a");
  if (!link) return;
  const address = new URL(link.href);
  const { elements } = document.getElementById("run-form");
  for (const name of ["title", "first", "last"]) address.searchParams.set(name, elements[name].value);
  link.href = address;
});

// Start is off while the preview, as long as it is up to date, says that no day can run.
document.addEventListener("htmx:afterSwap", () => {
  document.getElementById("start").disabled = Boolean(document.querySelector("[data-cannot-start]"));
});
document.addEventListener("input", () => (document.getElementById("start").disabled = false));
