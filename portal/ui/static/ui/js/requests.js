// What the user sees while a request runs, and when it fails.
const root = document.documentElement;
const waitedFor = new Set();

function showToast(node) {
  const toasts = document.getElementById("toasts");
  // A poll that keeps failing says so once.
  for (const shown of [...toasts.children]) {
    if (shown.textContent === node.textContent) shown.remove();
  }
  toasts.append(node);
}

function showFailure(text) {
  const node = document.getElementById("failure-template").content.firstElementChild.cloneNode(true);
  node.querySelector(".alert-body").textContent = text;
  node.dataset.failure = "";
  showToast(node);
}

document.addEventListener("htmx:configRequest", ({ detail }) => {
  // Polls must not keep an idle session alive.
  if (detail.triggeringEvent?.isTrusted) detail.headers["X-User-Activity"] = "1";
  if (detail.verb !== "get") {
    detail.headers["X-CSRFToken"] = document.querySelector("meta[name=csrf-token]").content;
  } else if (detail.elt.matches(".filters")) {
    for (const [name, value] of [...detail.formData]) {
      if (value === "" && detail.formData.getAll(name).length === 1) detail.formData.delete(name);
    }
  }
});

document.addEventListener("htmx:beforeSend", ({ detail: { xhr, elt, target } }) => {
  if (elt.getAttribute("hx-trigger")?.includes("every")) return;
  waitedFor.add(xhr);
  root.classList.add("is-loading");
  target.setAttribute("aria-busy", "true");
  xhr.addEventListener("loadend", () => {
    waitedFor.delete(xhr);
    root.classList.toggle("is-loading", waitedFor.size > 0);
    target.removeAttribute("aria-busy");
  });
});

document.addEventListener("htmx:afterRequest", ({ detail }) => {
  if (detail.successful) document.querySelectorAll("[data-failure]").forEach((node) => node.remove());
});
document.addEventListener("htmx:sendError", () =>
  showFailure("Le portail ne répond pas. Vérifiez votre connexion, puis réessayez."),
);
document.addEventListener("htmx:timeout", () =>
  showFailure("Le portail met trop de temps à répondre. Rechargez la page pour voir où en est votre action."),
);
document.addEventListener("htmx:responseError", ({ detail: { xhr } }) => {
  if (xhr.getResponseHeader("X-Portal-Alert")) {
    showToast(new DOMParser().parseFromString(xhr.responseText, "text/html").body.firstElementChild);
    return;
  }
  const causes = {
    403: "Cette action a été refusée. Rechargez la page, puis réessayez.",
    404: "Cet élément n’existe pas ou ne vous est plus accessible.",
  };
  const reference = xhr.getResponseHeader("X-Request-ID");
  showFailure(
    causes[xhr.status] ??
      `Le portail a rencontré une erreur (${xhr.status}).${reference ? ` Référence : ${reference}.` : ""}`,
  );
});

// A plain POST shows that it is under way, and a double click sends it once.
const RESUBMIT_AFTER_MS = 8000;
const SLOW_RESUBMIT_AFTER_MS = 120_000;
function release(form) {
  delete form.dataset.sending;
  form.querySelectorAll(".is-busy").forEach((button) => button.classList.remove("is-busy"));
  root.classList.remove("is-loading");
}
window.addEventListener("submit", (event) => {
  const form = event.target;
  if (event.defaultPrevented || form.getAttribute("method") !== "post" || "download" in form.dataset) return;
  if ("sending" in form.dataset) return event.preventDefault();
  form.dataset.sending = "";
  event.submitter?.classList.add("is-busy");
  root.classList.add("is-loading");
  setTimeout(() => release(form), "slow" in form.dataset ? SLOW_RESUBMIT_AFTER_MS : RESUBMIT_AFTER_MS);
});
window.addEventListener("pageshow", () => document.querySelectorAll("[data-sending]").forEach(release));
