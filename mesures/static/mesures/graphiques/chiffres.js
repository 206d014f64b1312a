// The charts whose few values come with the page.
import { colour, draw, number, openDay, pale, percent, pointed, quantity, steps, timeAxis, tooltip, valueAxis } from "./common.js";
import { addDays, midnight, writeDay } from "./paris.js";

const valuesOf = (area) => JSON.parse(area.dataset.valeurs);

export function mois(area) {
  const { actuels, precedents } = valuesOf(area);
  const bars = (months, name) => ({
    data: months.map(([, energy]) => energy),
    backgroundColor: months.map(([, , , whole]) => (whole ? colour(name) : pale(name, 0.18))),
    borderColor: colour(name),
    borderWidth: 1,
    borderRadius: 3,
    hidden: months.every(([, energy]) => energy === null),
  });
  draw(area.querySelector("canvas"), {
    type: "bar",
    labels: actuels.map(([day]) => writeDay(day, "month")),
    datasets: [bars(precedents, "last-year"), bars(actuels, "chart-1")],
    scales: { x: { grid: { display: false }, ticks: { maxRotation: 0, autoSkipPadding: 2 } }, y: valueAxis("Wh") },
  });
  const line = ([day, energy, share, whole]) => {
    const total = energy === null ? "pas de mesure" : quantity(energy, "Wh");
    return `${writeDay(day, "longMonth")} : ${total}${energy === null || whole ? "" : share < 1 ? ` (il manque ${percent(1 - share)})` : " (approché)"}`;
  };
  tooltip(area, (event) => {
    const position = Math.round(pointed(area, event));
    return [line(actuels[position]), line(precedents[position])];
  });
}

export function pointes(area) {
  const { valeurs, unite, mensuelle } = valuesOf(area);
  const after = (day) => (mensuelle ? `${addDays(day, 31).slice(0, 8)}01` : addDays(day, 1));
  const rows = valeurs.map(([day, value, limit, over]) => ({ day, value, limit, over, start: midnight(day), end: midnight(after(day)) }));
  const x = timeAxis(rows[0].day, addDays(after(rows.at(-1).day), -1));
  const datasets = [{ data: steps(rows, (row) => row.value), borderColor: colour("chart-1"), borderWidth: 1, backgroundColor: pale("chart-1", 0.16), fill: "start" }];
  if (rows[0].limit) {
    const over = rows.filter((row) => row.over).map((row) => ({ x: (row.start + row.end) / 2, y: row.value }));
    datasets.unshift(
      { data: over, showLine: false, pointRadius: 2.5, backgroundColor: colour("danger"), borderWidth: 0 },
      { data: steps(rows, (row) => row.limit), borderColor: colour("danger"), borderDash: [5, 4] },
    );
  }
  draw(area.querySelector("canvas"), { datasets, scales: { x, y: { ...valueAxis(unite), grace: "4%" } } });
  tooltip(area, (event) => {
    const at = pointed(area, event);
    const { day, value, over } = rows.find((row) => at < row.end);
    return [writeDay(day, mensuelle ? "longMonth" : "long"), value === null ? "Pas de mesure" : quantity(value, unite), over && "Dépassement"];
  });
}

export function monotone(area) {
  const data = valuesOf(area).map(([x, y]) => ({ x, y }));
  const hours = (value) => `${number(value, value < 10 ? 1 : 0)}\u00a0h`;
  const ticks = { maxRotation: 0, maxTicksLimit: 6, includeBounds: false, callback: hours };
  draw(area.querySelector("canvas"), {
    datasets: [{ data, borderColor: colour("chart-1"), borderWidth: 2, backgroundColor: pale("chart-1", 0.16), fill: "start" }],
    scales: { x: { type: "linear", max: data.at(-1).x, grid: { drawOnChartArea: false }, ticks }, y: valueAxis("W") },
  });
  tooltip(area, (event) => {
    const at = pointed(area, event);
    const { x, y } = data.find((point) => point.x >= at);
    return [`${quantity(y, "W")} ou plus`, `pendant ${hours(x)}, soit ${percent(x / data.at(-1).x)} du temps`];
  });
}

export function calendrier(area) {
  const cell = ({ target }) => {
    if (!target.matches("i[class]:not([class=''])")) return null;
    const day = addDays(target.parentElement.dataset.mois, [...target.parentElement.children].indexOf(target) - 1);
    return { day, state: area.parentElement.querySelector(`.legende .${target.className}`).dataset.etat };
  };
  tooltip(area, (event) => cell(event) && [writeDay(cell(event).day, "long"), cell(event).state]);
  area.addEventListener("click", (event) => cell(event) && openDay(cell(event).day));
}
