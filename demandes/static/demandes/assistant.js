// The server decides what shows and what is wrong; this only tells assistive technology and focus.
function markFields() {
  for (const champ of document.querySelectorAll(".champ")) {
    const invalid = Boolean(champ.querySelector(".messages-champ .danger"));
    const required = Boolean(champ.querySelector("[data-requis]"));
    for (const input of champ.querySelectorAll("input:not([type=radio], [aria-hidden]), select")) {
      const spareRow = input.closest(".souscriptions") && !input.value;
      input.setAttribute("aria-invalid", invalid && !spareRow);
      input.setAttribute("aria-required", required);
    }
  }
}

function focusOn(champ) {
  champ?.querySelector("input, select").focus();
}

const firstError = () => document.querySelector(".champ:has(.messages-champ .danger)");

document.addEventListener("htmx:afterSettle", () => {
  markFields();
  const status = document.querySelector("#statut[data-refuse]");
  if (!status) return;
  delete status.dataset.refuse;
  focusOn(firstError());
});

// Leaving a step by any of the wizard's links saves it first.
document.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-aller]");
  const button = document.getElementById("aller");
  if (!link || !button || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  button.value = link.dataset.aller;
  button.click();
});

markFields();
const linked = document.getElementById(location.hash.slice(1))?.closest(".champ");
focusOn(linked ?? firstError() ?? document.querySelector("#champ-pce:not(:has([value]))"));
