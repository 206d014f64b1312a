// Draws each `data-trace` element, at load and whenever htmx brings new ones.
import { carte } from "./carte.js";
import { calendrier, mois, monotone, pointes } from "./chiffres.js";
import { openDay } from "./common.js";
import { courbe } from "./courbe.js";

const TRACES = { calendrier, carte, courbe, mois, monotone, pointes };
const drawn = new WeakSet();

function drawAll() {
  for (const chart of Object.values(Chart.instances)) {
    if (!chart.canvas.isConnected) chart.destroy();
  }
  for (const element of document.querySelectorAll("[data-trace]")) {
    if (drawn.has(element)) continue;
    drawn.add(element);
    TRACES[element.dataset.trace](element);
  }
  const form = document.querySelector("[data-export]");
  if (form) offerMeshes(form);
}

function offerMeshes(form) {
  const possible = form.serie.selectedOptions[0].dataset.mailles.split(" ");
  for (const option of form.maille.options) option.disabled = !possible.includes(option.value);
  if (!possible.includes(form.maille.value)) form.maille.value = possible[0];
}

document.addEventListener("change", ({ target }) => target.form?.matches("[data-export]") && offerMeshes(target.form));
document.addEventListener("click", ({ target }) => target.dataset.jour && openDay(target.dataset.jour));
// New data waits while someone is filling in a form.
document.addEventListener("htmx:beforeSwap", (event) => {
  const busy = document.querySelector("#consommation :is(dialog, .periode)[open]");
  if (busy && event.detail.target.id === "consommation") event.preventDefault();
});
document.addEventListener("htmx:afterSettle", drawAll);
drawAll();
