// What every chart shares: colours, French numbers, axes, the tooltip and loading.
import { addDays, midnight, ticks } from "./paris.js";

const tokens = getComputedStyle(document.documentElement);
export const colour = (name) => tokens.getPropertyValue(`--${name}`).trim();
export const pale = (name, opacity) => colour(name) + Math.round(255 * opacity).toString(16).padStart(2, "0");
export const number = (value, digits = 0) => value.toLocaleString("fr-FR", { maximumFractionDigits: digits });
export const percent = (ratio) => `${number(100 * ratio, 1)}\u00a0%`;

export function quantity(value, unit, largest = Math.abs(value)) {
  const [scale, prefix] = largest >= 1e7 ? [1e6, "M"] : largest >= 1e3 ? [1e3, "k"] : [1, ""];
  const scaled = value / scale;
  return `${number(scaled, scale === 1 ? 0 : scaled < 10 ? 2 : 1)}\u00a0${prefix}${unit}`;
}

export function valueAxis(unit) {
  return {
    beginAtZero: unit !== "V",
    border: { display: false },
    grid: { color: colour("line"), drawTicks: false },
    ticks: { padding: 8, maxTicksLimit: 6, callback: (value, _, all) => quantity(value, unit, all.at(-1).value) },
  };
}

export function timeAxis(first, last) {
  let marks = [];
  return {
    type: "linear",
    min: midnight(first),
    max: midnight(addDays(last, 1)),
    grid: { drawOnChartArea: false },
    afterBuildTicks(axis) {
      marks = ticks(first, last, Math.max(3, axis.chart.width / 72));
      axis.ticks = marks.map(({ value }) => ({ value }));
    },
    ticks: { autoSkip: false, maxRotation: 0, callback: (_, position) => marks[position].label },
  };
}

// An interval as two corners, so that it keeps its true width and a null one breaks the line.
export const steps = (rows, pick) =>
  rows.flatMap((row) => [row.start, row.end].map((x) => ({ x, y: pick(row) })));

export function draw(canvas, { type = "line", labels, datasets, scales, plugins = [], padding = 0 }) {
  Chart.getChart(canvas)?.destroy();
  Chart.defaults.color = colour("muted");
  Chart.defaults.font.family = colour("font");
  const options = {
    scales,
    layout: { padding },
    animation: false,
    maintainAspectRatio: false,
    events: [],
    elements: { point: { radius: 0 }, line: { borderWidth: 1.4, borderJoinStyle: "round" } },
    plugins: { legend: { display: false }, tooltip: { enabled: false } },
  };
  return new Chart(canvas, { type, data: { labels, datasets }, options, plugins });
}

// `describe(event)` gives the lines to show under the pointer, the first as a title, or nothing.
export function tooltip(area, describe) {
  const box = area.appendChild(Object.assign(document.createElement("div"), { className: "bulle", hidden: true }));
  const show = (event) => {
    const lines = describe(event)?.filter(Boolean);
    box.hidden = !lines;
    if (!lines) return;
    box.replaceChildren(...lines.map((text) => Object.assign(document.createElement("div"), { textContent: text })));
    const frame = area.getBoundingClientRect();
    const [x, y] = [event.clientX - frame.left, event.clientY - frame.top];
    const left = x + 14 + box.offsetWidth > frame.width ? x - 14 - box.offsetWidth : x + 14;
    box.style.translate = `${Math.max(0, left)}px ${Math.max(0, y - box.offsetHeight - 10)}px`;
  };
  area.addEventListener("pointermove", show);
  area.addEventListener("pointerdown", show);
  area.addEventListener("pointerleave", () => (box.hidden = true));
}

// The value under the pointer on one axis of the area's chart, kept within the plot.
export function pointed(area, event, axis = "x") {
  const chart = Chart.getChart(area.querySelector("canvas"));
  if (!chart) return null;
  const frame = chart.canvas.getBoundingClientRect();
  const scale = chart.scales[axis];
  const pixel = axis === "x" ? event.clientX - frame.left : event.clientY - frame.top;
  return Math.min(Math.max(scale.getValueForPixel(pixel), scale.min), scale.max - 1e-3);
}

export async function load(url, signal) {
  const response = await fetch(url, { signal, headers: { Accept: "application/json" } });
  // The session or the authorisation has ended: the page itself knows what to say.
  if (response.redirected || response.status === 403) location.reload();
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
  return response.json();
}

export const openDay = (day) =>
  document.querySelector("[data-trace=courbe]")?.dispatchEvent(new CustomEvent("ouvrir-jour", { detail: day }));
