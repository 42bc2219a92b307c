// Once the filters differ from those of the page, its count, citation and links no longer hold.
(() => {
  const form = document.getElementById("slice");
  const offer = document.getElementById("offer");
  if (!offer) return;
  const typed = () => new URLSearchParams(new FormData(form)).toString();
  const made = typed();
  const show = () => {
    const changed = typed() !== made;
    offer.style.minHeight = `${offer.offsetHeight}px`; // The form must not move under the hand.
    for (const part of document.querySelectorAll(".as-made")) part.hidden = changed;
    for (const part of document.querySelectorAll(".as-typed")) part.hidden = !changed;
  };
  form.addEventListener("input", show);
  form.addEventListener("change", show);
})();
