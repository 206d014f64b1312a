// Paris days and hours, whatever the browser's zone. A day is "YYYY-MM-DD", an instant seconds.
const DAY = 86400;
const HOUR = 3600;
const inParis = (options) => new Intl.DateTimeFormat("fr-FR", { timeZone: "Europe/Paris", ...options });
const hours = inParis({ hour: "2-digit", hourCycle: "h23" });
const FORMATS = {
  long: inParis({ weekday: "long", day: "numeric", month: "long", year: "numeric" }),
  date: inParis({ day: "numeric", month: "long", year: "numeric" }),
  weekday: inParis({ weekday: "short", day: "numeric" }),
  day: inParis({ day: "numeric", month: "short" }),
  month: inParis({ month: "short" }),
  monthYear: inParis({ month: "short", year: "numeric" }),
  longMonth: inParis({ month: "long", year: "numeric" }),
  time: inParis({ hour: "2-digit", minute: "2-digit" }),
};

const utc = (day) => Date.parse(day) / 1000;
const iso = (instant) => new Date(instant * 1000).toISOString().slice(0, 10);
const hourOf = (instant) => parseInt(hours.format(instant * 1000), 10);

export const write = (instant, format) => FORMATS[format].format(instant * 1000).replace(/\b1 /, "1er ");
export const addDays = (day, count) => iso(utc(day) + count * DAY);
export const daysBetween = (first, last) => (utc(last) - utc(first)) / DAY;
// Clocks change at 01:00 UTC, so the offset at midnight UTC is that of Paris's midnight.
export const midnight = (day) => utc(day) - hourOf(utc(day)) * HOUR;
export const writeDay = (day, format) => write(midnight(day), format);

export function dayOf(instant) {
  const next = iso(instant + 2 * HOUR);
  return instant >= midnight(next) ? next : addDays(next, -1);
}

// At most `room` round marks on the days from `first` to `last`, as Chart.js ticks.
export function ticks(first, last, room) {
  const count = daysBetween(first, last) + 1;
  const days = Array.from({ length: count }, (_, n) => addDays(first, n));
  const mark = (value, format) => ({ value, label: write(value, format) });
  const every = (steps, among) => steps.find((step) => among / step <= room) ?? steps.at(-1);
  if (count <= 2) {
    const [start, end] = [midnight(first), midnight(addDays(last, 1))];
    const step = every([2, 3, 6, 12], 24 * count);
    return Array.from({ length: (end - start) / HOUR + 1 }, (_, n) => start + n * HOUR)
      .filter((instant) => hourOf(instant) % step === 0 && (step < 3 || hourOf(instant - HOUR) !== hourOf(instant)))
      .map((instant) => mark(instant, "time"));
  }
  if (count <= 92) {
    const step = every([1, 2, 3, 7, 14, 28], count);
    return days.filter((_, n) => n % step === 0).map((day) => mark(midnight(day), count <= 14 ? "weekday" : "day"));
  }
  const firsts = days.filter((day) => day.endsWith("-01"));
  const step = every([1, 2, 3, 6, 12, 24], firsts.length);
  return firsts
    .filter((day) => (12 * day.slice(0, 4) + Number(day.slice(5, 7)) - 1) % step === 0)
    .map((day, n) => mark(midnight(day), n === 0 || day.endsWith("-01-01") ? "monthYear" : "month"));
}
