// The day × hour heat map: one pixel a cell, stretched over Chart.js's axes.
import { colour, draw, load, openDay, pointed, quantity, timeAxis, tooltip } from "./common.js";
import { addDays, dayOf, daysBetween, writeDay } from "./paris.js";

// A few extreme hours must not wash out all the others.
const SCALE_TOP = 0.99;

export async function carte(area) {
  const scale = area.parentElement.querySelector("[data-echelle]");
  const data = await load(area.dataset.url).catch(() => null);
  if (!area.isConnected) return;
  if (!data) return void (scale.textContent = "La carte n’a pas pu être chargée : rechargez la page.");
  const sorted = data.jours.flat().filter((value) => value !== null).sort((a, b) => a - b);
  const top = sorted[Math.floor(SCALE_TOP * sorted.length)] || 1;
  const image = paint(data.jours, top);
  const cells = {
    beforeDatasetsDraw({ ctx, chartArea: { left, top, width, height } }) {
      ctx.imageSmoothingEnabled = false;
      ctx.drawImage(image, left, top, width, height);
    },
  };
  const x = timeAxis(data.debut, addDays(data.debut, data.jours.length - 1));
  const y = { min: 0, max: 24, reverse: true, grid: { drawOnChartArea: false }, ticks: { stepSize: 4, callback: (hour) => `${hour}\u00a0h` } };
  draw(area.querySelector("canvas"), { datasets: [], scales: { x, y: { type: "linear", ...y } }, plugins: [cells] });
  scale.textContent = `De 0 à ${quantity(top, data.unite)} et plus`;
  tooltip(area, (event) => {
    const [day, hour] = [dayOf(pointed(area, event)), Math.floor(pointed(area, event, "y"))];
    const value = data.jours[daysBetween(data.debut, day)][hour];
    const title = `${writeDay(day, "long")}, de ${hour}\u00a0h à ${hour + 1}\u00a0h`;
    return [title, value === null ? "Pas de mesure" : `Moyenne : ${quantity(value, data.unite)}`];
  });
  area.addEventListener("click", (event) => openDay(dayOf(pointed(area, event))));
}

function paint(days, top) {
  const image = Object.assign(document.createElement("canvas"), { width: days.length, height: 24 });
  const context = image.getContext("2d");
  const stops = colour("heat").split(",").map((hex) => hex.match(/\w\w/g).map((pair) => parseInt(pair, 16)));
  const shade = (value) => {
    const position = Math.min(Math.max(value / top, 0), 0.999) * (stops.length - 1);
    const [from, to] = stops.slice(Math.floor(position));
    return `rgb(${from.map((channel, n) => Math.round(channel + (to[n] - channel) * (position % 1)))})`;
  };
  const gap = colour("gap-strong");
  days.forEach((hours, day) =>
    hours.forEach((value, hour) => {
      context.fillStyle = value === null ? gap : shade(value);
      context.fillRect(day, hour, 1, 1);
    }),
  );
  return image;
}
