// Shows how much of an upload has left: a night's file takes minutes on an office line.
const form = document.getElementById("depot");
const bar = form.querySelector("progress");

form.addEventListener("htmx:beforeSend", ({ detail: { xhr } }) => {
  xhr.timeout = 0;
  bar.value = 0;
  bar.hidden = false;
  xhr.upload.addEventListener("progress", ({ loaded, total }) => {
    if (total) bar.value = (100 * loaded) / total;
  });
  xhr.addEventListener("loadend", () => (bar.hidden = true));
});
