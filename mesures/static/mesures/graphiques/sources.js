// The strip under the main chart: which source gave each day its energy.
import { colour } from "./common.js";
import { midnight } from "./paris.js";

export const STRIP = 10;
const LABELS = {
  INDEX: "Index", COURBE: "Courbe", ENERGIE: "Énergie quotidienne", FACTURATION: "Facturation", absent: "Aucune",
};
const tone = (source) => colour(`source-${source.toLowerCase()}`);

// Each run is [first day, day after the last, source, note].
export const runsOf = (card) =>
  JSON.parse(card.dataset.sources || "[]").map(([first, after, source, note]) => ({ start: midnight(first), end: midnight(after), source, note }));

export const strip = (runs) => ({
  afterDraw({ ctx, height, chartArea: { left, right }, scales: { x } }) {
    ctx.save();
    for (const { start, end, source } of [{ start: x.min, end: x.max, source: "absent" }, ...runs]) {
      const [from, to] = [Math.max(left, x.getPixelForValue(start)), Math.min(right, x.getPixelForValue(end))];
      ctx.fillStyle = tone(source);
      if (from < to) ctx.fillRect(Math.floor(from), height - STRIP, Math.max(1, Math.ceil(to) - Math.floor(from)), STRIP);
    }
    ctx.fillStyle = colour("muted");
    ctx.font = `11px ${colour("font")}`;
    ctx.textAlign = "right";
    ctx.fillText("Source", left - 6, height - 1);
    ctx.restore();
  },
});

export function sourceAt(runs, instant) {
  const run = runs.find(({ start, end }) => start <= instant && instant < end);
  return run && `Source du jour\u00a0: ${LABELS[run.source].toLowerCase()}${run.note ? ` (${run.note})` : ""}`;
}

export function sourceLegend(list, runs, from, to) {
  const days = {};
  let left = Math.round((to - from) / 86400);
  for (const { start, end, source } of runs) {
    const shown = Math.max(0, Math.round((Math.min(end, to) - Math.max(start, from)) / 86400));
    days[source] = (days[source] ?? 0) + shown;
    left -= shown;
  }
  days.absent = left;
  const item = (source) => Object.assign(document.createElement("li"), {
    className: `source-${source.toLowerCase()}`, textContent: `${LABELS[source]} (${days[source]}\u00a0j)`,
  });
  list.replaceChildren(...Object.keys(LABELS).filter((source) => days[source] > 0).map(item));
}
