// Behaviour declared by data attributes, so that pages need no script of their own.
function on(type, selector, handle) {
  document.addEventListener(type, (event) => {
    const element = event.target.closest?.(selector);
    if (element) handle(element, event);
  });
}

function setNavigation(open) {
  document.body.classList.toggle("nav-open", open);
  document.querySelector(".nav-toggle")?.setAttribute("aria-expanded", open);
  if (open) document.querySelector(".sidebar li a").focus();
}

document.addEventListener("click", ({ target }) => {
  for (const menu of document.querySelectorAll(".menu[open]")) {
    if (!menu.contains(target) || target.closest("a")) menu.open = false;
  }
  if (!target.closest(".sidebar")) setNavigation(Boolean(target.closest(".nav-toggle")));
});

document.addEventListener("keydown", (event) => {
  const search = document.getElementById("search");
  const typing = event.target.closest("input:not([type=checkbox], [type=radio]), textarea, select");
  if (event.key === "/" && search && !typing && !event.ctrlKey && !event.metaKey) {
    event.preventDefault();
    search.focus();
    search.select();
  } else if (event.key === "Escape") {
    for (const menu of document.querySelectorAll(".menu[open]")) {
      menu.open = false;
      menu.querySelector("summary").focus();
    }
    if (document.body.classList.contains("nav-open")) document.querySelector(".nav-toggle").focus();
    setNavigation(false);
    if (event.target.closest(".search")) {
      search.focus();
      document.getElementById("suggestions").replaceChildren();
    }
  }
});

on("keydown", ".search", (form, event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step) return;
  event.preventDefault();
  const stops = [...form.querySelectorAll("input, a")];
  stops.at((stops.indexOf(document.activeElement) + step) % stops.length).focus();
});
// Safari gives no focus to a clicked link, which would close the suggestions before the click.
on("mousedown", ".suggestions", (_, event) => event.preventDefault());

on("click", "[data-dismiss]", (button) => button.closest(".alert").remove());
on("click", "[data-print]", () => window.print());
on("click", "[data-open]", (button) => document.getElementById(button.dataset.open).showModal());
on("click", "[data-close]", (button) => button.closest("dialog").close());
on("click", "[data-copy]", async (button) => {
  await navigator.clipboard.writeText(button.dataset.copy);
  const note = document.getElementById("copied-template").content.firstElementChild.cloneNode(true);
  document.getElementById("toasts").append(note);
  setTimeout(() => note.remove(), 2000);
});

function ask(question, button, proceed) {
  const dialog = document.getElementById("confirm");
  const accept = dialog.querySelector("[value=yes]");
  dialog.querySelector("p").textContent = question.replace(/ (?=[:;?!»])|(?<=«) /g, "\u00a0");
  accept.textContent = button?.textContent.trim() || "Confirmer";
  accept.classList.toggle("danger", Boolean(button?.classList.contains("danger")));
  dialog.returnValue = "";
  dialog.addEventListener("close", () => dialog.returnValue === "yes" && proceed(), { once: true });
  dialog.showModal();
}

let confirmed = null;
document.addEventListener(
  "submit",
  (event) => {
    const { target: form, submitter } = event;
    const question = submitter?.dataset.confirm ?? form.dataset.confirm;
    if (!question || confirmed === form) return;
    event.preventDefault();
    event.stopPropagation();
    ask(question, submitter, () => {
      confirmed = form;
      form.requestSubmit(submitter);
      confirmed = null;
    });
  },
  { capture: true },
);
on("change", ".list [type=checkbox]", (box) => {
  const list = box.closest(".list");
  const rows = [...list.querySelectorAll("[name=selection]")];
  const all = list.querySelector("[data-select-all]");
  if (!all) return;
  if (box === all) rows.forEach((row) => (row.checked = all.checked));
  const count = rows.filter((row) => row.checked).length;
  all.checked = count === rows.length;
  all.indeterminate = count > 0 && !all.checked;
  list.querySelector("[data-selected]").textContent = count > 1 ? `${count} lignes cochées` : "1 ligne cochée";
});

// Dates are typed or pasted freely; the browser's calendar is there for those who prefer it.
on("click", ".date-input > button", (button) => {
  const text = button.parentElement.querySelector("[type=text]");
  const calendar = button.parentElement.querySelector("[type=date]");
  calendar.value = /^\d\d\/\d\d\/\d{4}$/.test(text.value) ? text.value.split("/").reverse().join("-") : "";
  calendar.oninput = (event) => event.stopPropagation();
  calendar.onchange = (event) => {
    event.stopPropagation();
    text.value = calendar.value.split("-").reverse().join("/");
    text.focus();
    for (const type of ["input", "change"]) text.dispatchEvent(new Event(type, { bubbles: true }));
  };
  calendar.showPicker();
});

// On a phone, the current tab may lie beyond the edge of its bar.
function revealCurrentTab() {
  for (const tab of document.querySelectorAll(".tabs [aria-current]")) {
    const bar = tab.closest(".tabs");
    bar.scrollLeft += tab.getBoundingClientRect().left - bar.getBoundingClientRect().left - 48;
  }
}
document.addEventListener("htmx:afterSwap", ({ target }) => target.querySelector?.(".tabs") && revealCurrentTab());
revealCurrentTab();

document.querySelector("[data-form-errors]")?.focus();
