// The zoomable chart. Each zoom asks the server for the finest mesh that fits.
import { colour, draw, load, pale, percent, pointed, quantity, steps, timeAxis, tooltip, valueAxis } from "./common.js";
import { addDays, dayOf, daysBetween, midnight, write, writeDay } from "./paris.js";
import { STRIP, runsOf, sourceAt, sourceLegend, strip } from "./sources.js";

const DRAG_PIXELS = 6;
const MEANS = { echantillon: "Valeur de chaque pas", heure: "Moyenne horaire", jour: "Moyenne du jour" };
// Outlives the card, which is drawn again as a collection progresses.
const chosen = { serie: null, days: null };

export function courbe(card) {
  const area = card.querySelector(".trace");
  const summary = card.querySelector("[data-resume]");
  const select = card.querySelector("[data-serie]");
  if (select?.querySelector(`[value="${chosen.serie}"]`)) select.value = chosen.serie;
  const extent = () => (select?.selectedOptions[0] ?? card).dataset;
  const shown = () => chosen.days ?? [extent().premier, extent().dernier];
  const length = () => daysBetween(...shown()) + 1;
  const runs = runsOf(card);
  let data = null;
  let request = null;

  // Shows `count` days from `first`, slid back inside what is stored.
  async function show(first, count) {
    const { premier, dernier } = extent();
    const latest = addDays(dernier, 1 - count);
    const start = first > latest ? latest : first < premier ? premier : first;
    chosen.days = count && latest > premier ? [start, addDays(start, count - 1)] : null;
    const [du, au] = shown();
    for (const button of card.querySelectorAll("[data-jours]")) {
      button.setAttribute("aria-pressed", Number(button.dataset.jours) === (chosen.days ? count : 0));
    }
    card.querySelector('[data-glisser="-1"]').setAttribute("aria-disabled", du <= premier);
    card.querySelector('[data-glisser="1"]').setAttribute("aria-disabled", au >= dernier);
    const url = new URL(card.dataset.url, location);
    for (const [name, value] of Object.entries({ du, au, serie: select?.value })) {
      if (value) url.searchParams.set(name, value);
    }
    request?.abort();
    const mine = (request = new AbortController());
    card.setAttribute("aria-busy", "true");
    const answer = await load(url, mine.signal).catch(() => null);
    if (request !== mine || !card.isConnected) return;
    card.removeAttribute("aria-busy");
    if (!answer) return fail(summary, () => show(first, count));
    data = { ...answer, rows: answer.intervalles.map(toRow) };
    plot(area.querySelector("canvas"), data, du, au, runs);
    if (runs.length) sourceLegend(card.querySelector("[data-legende-sources]"), runs, midnight(du), midnight(addDays(au, 1)));
    describe(summary, data, du, au);
    legend(card.querySelector("[data-legende]"), data);
  }

  const again = () => show(shown()[0], chosen.days ? length() : 0);
  card.addEventListener("click", ({ target }) => {
    const { jours, glisser } = target.closest("button")?.dataset ?? {};
    // From the whole history, the latest days matter most; from a zoom, those around it.
    const around = () => addDays(shown()[0], Math.floor((length() - jours) / 2));
    if (jours) show(shown()[1] < extent().dernier ? around() : extent().dernier, Number(jours));
    if (glisser && chosen.days) show(addDays(shown()[0], glisser * length()), length());
  });
  select?.addEventListener("change", () => {
    chosen.serie = select.value;
    again();
  });
  card.addEventListener("ouvrir-jour", ({ detail }) => {
    show(detail, 1);
    card.scrollIntoView({ behavior: "smooth", block: "center" });
  });
  onDrag(area, (from, to) => show(dayOf(from), daysBetween(dayOf(from), dayOf(to)) + 1));
  tooltip(area, (event) => {
    const instant = pointed(area, event);
    const row = data?.rows.find(({ start, end }) => start <= instant && instant < end);
    return row && [...details(row, data), sourceAt(runs, instant)];
  });
  again();
}

const toRow = ([start, end, mean, min, max, energy, share]) => ({ start, end, mean, min, max, energy, share });
const hasBand = (data) => data.maille !== "echantillon" && !data.en_energie && data.maximum !== null;

function plot(canvas, data, first, last, runs) {
  const { rows } = data;
  const area = hasBand(data) ? false : "start";
  const values = steps(rows, (row) => (data.en_energie ? row.energy : row.mean));
  const datasets = [{ data: values, borderColor: colour("chart-1"), backgroundColor: pale("chart-1", 0.16), fill: area }];
  if (hasBand(data)) {
    datasets.push(
      { data: steps(rows, (row) => row.min), borderWidth: 0 },
      { data: steps(rows, (row) => row.max), borderWidth: 0, fill: "-1", backgroundColor: pale("chart-1", 0.22) },
    );
  }
  const flagged = rows.filter((row) => data.qualites[row.start] && row.mean !== null);
  const dots = flagged.map((row) => ({ x: (row.start + row.end) / 2, y: row.mean }));
  datasets.unshift({ data: dots, showLine: false, pointRadius: 2.5, backgroundColor: colour("chart-3"), borderWidth: 0 });
  const scales = { x: timeAxis(first, last), y: valueAxis(data.unite) };
  const plugins = [shadeGaps(rows), ...(runs.length ? [strip(runs)] : [])];
  draw(canvas, { datasets, scales, plugins, padding: { bottom: runs.length ? STRIP + 4 : 0 } });
}

// Greys the whole plot, then clears what is measured: the edges of the data are gaps too.
const shadeGaps = (rows) => ({
  beforeDraw({ ctx, chartArea: { left, top, width, height }, scales: { x } }) {
    const fill = (style, from, to) => {
      ctx.fillStyle = style;
      ctx.fillRect(Math.round(from), top, Math.max(1, Math.round(to) - Math.round(from)), height);
    };
    ctx.save();
    fill(colour("gap-fill"), left, left + width);
    const tones = [[colour("surface"), (share) => share > 0], [colour("partial"), (share) => share > 0 && share < 1], [colour("gap-fill"), (share) => !share]];
    for (const [style, applies] of tones) {
      for (const row of rows) {
        if (applies(row.share)) fill(style, x.getPixelForValue(row.start), x.getPixelForValue(row.end));
      }
    }
    ctx.restore();
  },
});

function details(row, data) {
  const day = write(row.start, "long");
  const title = data.maille === "jour" ? day : `${day}, ${write(row.start, "time")} – ${write(row.end, "time")}`;
  if (row.mean === null) return [data.maille === "echantillon" ? day : title, "Pas de mesure", data.qualites[row.start]];
  return [
    title,
    !data.en_energie && `Moyenne : ${quantity(row.mean, data.unite)}`,
    hasBand(data) && `De ${quantity(row.min, data.unite)} à ${quantity(row.max, data.unite)}`,
    data.unite_energie && `Énergie : ${quantity(row.energy, data.unite_energie)}`,
    row.share < 1 && `Il manque ${percent(1 - row.share)} des mesures`,
    data.qualites[row.start],
  ];
}

function describe(summary, data, first, last) {
  const days = first === last ? writeDay(first, "long") : `Du ${writeDay(first, "date")} au ${writeDay(last, "date")}`;
  // A sum's peak is known only where it is drawn step by step.
  const peak = data.maximum ?? (data.maille === "echantillon" ? Math.max(...data.rows.map((row) => row.mean)) : null);
  const facts = [
    data.unite_energie && quantity(data.energie ?? 0, data.unite_energie),
    peak !== null && `pointe à ${quantity(peak, data.unite)}`,
    data.couverture < 1 && `il manque ${percent(1 - data.couverture)} des mesures`,
  ];
  const title = Object.assign(document.createElement("strong"), { textContent: days });
  const rest = data.energie === null ? ["aucune mesure"] : facts.filter(Boolean);
  summary.replaceChildren(title, ...rest.map((fact) => ` · ${fact}`));
}

function legend(list, data) {
  const entries = {
    moyenne: data.en_energie ? "Énergie du jour" : MEANS[data.maille],
    plage: hasBand(data) && "Du minimum à la pointe",
    partiel: data.rows.some(({ share }) => share > 0 && share < 1) && "Incomplet",
    absent: data.couverture < 1 && "Pas de mesure",
    signale: Object.keys(data.qualites).length > 0 && "Valeur signalée par Enedis",
  };
  const items = Object.entries(entries).filter(([, text]) => text);
  list.replaceChildren(...items.map(([className, textContent]) => Object.assign(document.createElement("li"), { className, textContent })));
}

function fail(summary, retry) {
  const button = { type: "button", className: "button small", textContent: "Réessayer", onclick: retry };
  summary.replaceChildren("Le tracé n’a pas pu être chargé. ", Object.assign(document.createElement("button"), button));
}

// A drag selects a span of time, a click one instant. A tap only shows the tooltip.
function onDrag(area, select) {
  const band = area.appendChild(Object.assign(document.createElement("div"), { className: "selection", hidden: true }));
  let origin = null;
  const stop = () => {
    origin = null;
    band.hidden = true;
  };
  area.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || pointed(area, event) === null) return;
    origin = event;
    area.setPointerCapture(event.pointerId);
  });
  area.addEventListener("pointermove", (event) => {
    if (!origin) return;
    band.hidden = false;
    band.style.left = `${Math.min(origin.clientX, event.clientX) - area.getBoundingClientRect().left}px`;
    band.style.width = `${Math.abs(event.clientX - origin.clientX)}px`;
  });
  area.addEventListener("pointerup", (event) => {
    const dragged = origin && Math.abs(event.clientX - origin.clientX) >= DRAG_PIXELS;
    if (dragged || (origin && event.pointerType === "mouse")) {
      const instants = [dragged ? origin : event, event].map((each) => pointed(area, each));
      select(Math.min(...instants), Math.max(...instants));
    }
    stop();
  });
  area.addEventListener("pointercancel", stop);
}
