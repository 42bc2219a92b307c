// Sends chosen or dropped files one by one, and lists what the workers made of each.
"use strict";

(() => {
  const form = document.querySelector("[data-upload]");
  if (!form) return;
  const panel = form.querySelector(".uploads");
  const [status, bar, list] = panel.children;
  const tones = { added: "good", repaired: "good", rejected: "bad", failed: "bad" };
  const counts = new Map();
  let queue = Promise.resolve();
  let reading = Promise.resolve();
  let waiting = 0;
  let unread = 0;
  let sentBytes = 0;
  let totalBytes = 0;

  const element = (tag, className, textContent) =>
    Object.assign(document.createElement(tag), { className, textContent });

  function show({ name, outcome, message, file }) {
    counts.set(outcome, (counts.get(outcome) ?? 0) + 1);
    const facts = [file?.kind_title, file?.receiver, file?.start].filter(Boolean).join(" · ");
    const item = element("li", "", name);
    item.prepend(element("span", `badge ${tones[outcome] ?? ""}`, outcome));
    item.append(element("p", "help", facts), element("p", "help", message));
    list.prepend(item);
  }

  function send(file) {
    const failure = (message) => ({ name: file.name, status: "failed", message });
    if (file.size > form.dataset.maxBytes) return failure("It is larger than the limit.");
    const body = new FormData(form);
    const request = new XMLHttpRequest();
    request.open("POST", form.dataset.upload);
    request.setRequestHeader("X-CSRFToken", body.get("csrfmiddlewaretoken"));
    request.responseType = "json";
    request.upload.onprogress = ({ loaded }) => (bar.value = (sentBytes + loaded) / totalBytes);
    body.delete("csrfmiddlewaretoken");
    body.delete("files");
    body.set("file", file);
    return new Promise((resolve) => {
      request.onloadend = () => {
        if (request.status === 202) resolve(request.response);
        else if (request.status === 401) resolve(failure("You are signed out. Reload the page."));
        else if (request.status === 413) resolve(failure("The server or its proxy refuses a file this large."));
        else resolve(failure(request.response?.detail ?? "It did not arrive. Add it again."));
      };
      request.send(body);
    });
  }

  function tell() {
    const sums = [...counts].map(([word, n]) => `${n} ${word}`).join(", ") || "no files";
    if (waiting) status.textContent = `Sending, ${waiting} to go`;
    else status.textContent = unread ? `Sent. Being read, ${unread} to go` : `Done: ${sums}.`;
  }

  // Workers take uploads in order, so it is enough to ask about the oldest.
  async function follow(upload) {
    for (let asked = 0; ["queued", "running"].includes(upload.status); asked += 1) {
      await new Promise((resolve) => setTimeout(resolve, Math.min(200 * asked, 1000)));
      const answer = await fetch(`${form.dataset.upload}/${upload.id}`).catch(() => null);
      if (answer?.ok) upload = await answer.json().catch(() => upload);
      else if (answer?.status < 500) upload = { ...upload, status: "failed", message: "Reload the page." };
    }
    if (upload.status === "succeeded") upload.outcomes.forEach(show);
    else show({ ...upload, outcome: "failed" });
    unread -= 1;
    tell();
    if (!unread && !waiting) document.body.dispatchEvent(new Event("uploaded"));
  }

  async function upload(file) {
    const sent = await send(file);
    sentBytes += file.size;
    bar.value = sentBytes / totalBytes;
    waiting -= 1;
    unread += 1;
    tell();
    reading = reading.then(() => follow(sent));
    if (!waiting) document.body.dispatchEvent(new Event("uploaded"));
  }

  function enqueue(file) {
    if (!waiting && !unread) {
      counts.clear();
      sentBytes = 0;
      totalBytes = 1;
    }
    panel.hidden = false;
    waiting += 1;
    totalBytes += file.size;
    tell();
    queue = queue.then(() => upload(file));
  }

  async function filesOf(entry) {
    if (entry.isFile) return [await new Promise((...settle) => entry.file(...settle))];
    const reader = entry.createReader();
    const files = [];
    for (let batch; (batch = await new Promise((...settle) => reader.readEntries(...settle))).length; ) {
      for (const child of batch) if (!child.name.startsWith(".")) files.push(...(await filesOf(child)));
    }
    return files;
  }

  function takeChosen() {
    [...form.elements.files.files].forEach(enqueue);
    form.elements.files.value = "";
  }

  form.elements.files.addEventListener("change", takeChosen);
  takeChosen(); // On a slow line, files can be chosen before this script has arrived.

  // The whole page takes the drop: a near miss would make the browser open the file instead.
  document.addEventListener("dragover", (event) => {
    event.preventDefault();
    form.classList.add("dragging");
  });
  document.addEventListener("dragleave", () => form.classList.remove("dragging"));
  document.addEventListener("drop", async (event) => {
    event.preventDefault();
    form.classList.remove("dragging");
    const dropped = [...event.dataTransfer.items]
      .filter((item) => item.kind === "file")
      .map((item) => (item.webkitGetAsEntry() ? filesOf(item.webkitGetAsEntry()) : item.getAsFile()));
    (await Promise.all(dropped)).flat().forEach(enqueue);
  });
  addEventListener("beforeunload", (event) => waiting && event.preventDefault());
})();
