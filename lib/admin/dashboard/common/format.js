// Numbers and names as people read them.

export const NOTHING = "–";

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const clock = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium" });
const shortClock = new Intl.DateTimeFormat("en-GB", { timeStyle: "short" });
const calendar = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short" });

/** @param {number} value */
export function count(value) {
  return value >= 100_000 ? compact.format(value) : Math.round(value).toLocaleString("en");
}

/** @param {number} value @param {string} one @param {string} many */
export function counted(value, one, many = `${one}s`) {
  return `${count(value)} ${value === 1 ? one : many}`;
}

/** @param {number} value */
export function rate(value) {
  return value < 10 ? String(Number(value.toFixed(1))) : count(value);
}

/** @param {number} milliseconds */
export function duration(milliseconds) {
  const rounded = Number(milliseconds.toPrecision(2));
  if (rounded < 1) return `${Math.round(rounded * 1000)} µs`;
  return rounded < 1000 ? `${rounded} ms` : `${rounded / 1000} s`;
}

/** @param {number} part @param {number} whole */
export function share(part, whole) {
  return whole > 0 ? `${Number((100 * part / whole).toFixed(1))}%` : NOTHING;
}

/** @param {number} value */
export function bytes(value) {
  const step = Math.min(3, Math.floor(Math.log2(value || 1) / 10));
  return `${Number((value / 1024 ** step).toPrecision(3))}\u00a0${["B", "KiB", "MiB", "GiB"][step]}`;
}

/** @param {number} milliseconds */
export function age(milliseconds) {
  const minutes = Math.floor(milliseconds / 60_000);
  if (minutes < 1) return `${Math.max(0, Math.floor(milliseconds / 1000))} s`;
  if (minutes < 120) return `${minutes} min`;
  return minutes < 2880 ? `${Math.floor(minutes / 60)} h` : `${Math.floor(minutes / 1440)} days`;
}

/** @param {number} date */
export function timeOfDay(date) {
  return clock.format(date);
}

/** @param {number} date */
export function dayOf(date) {
  return calendar.format(date);
}

/** @param {number} date */
export function minuteOf(date) {
  return shortClock.format(date);
}

/** With its day, unless that is today. @param {number} date */
export function moment(date) {
  const isToday = new Date(date).toDateString() === new Date().toDateString();
  return isToday ? timeOfDay(date) : `${dayOf(date)} ${minuteOf(date)}`;
}

/** As "5 min ago" or "in 3 h". Both times are the server's, whose clock may not be the browser's.
 * @param {number} date @param {number} now */
export function relative(date, now) {
  return date > now ? `in ${age(date - now)}` : `${age(now - date)} ago`;
}

/** As 4:59 or 1:04:59. @param {number} milliseconds */
export function countdown(milliseconds) {
  const seconds = Math.max(0, Math.ceil(milliseconds / 1000));
  const parts = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
  return parts.slice(parts[0] ? 0 : 1).map((part, index) => String(part).padStart(index ? 2 : 1, "0")).join(":");
}

/** Without its final dot, which only the root keeps. @param {string} name */
export function shortName(name) {
  return name === "." ? name : name.replace(/\.$/, "");
}

/** The server's messages begin in lower case. @param {string} message */
export function sentence(message) {
  return message.replace(/^[a-z]+(?<!dnsd)(?= )/, (word) => word[0].toUpperCase() + word.slice(1));
}

/** Where an answer can come from. @type {Record<string, string>} */
export const SOURCES = {
  cache: "Cache",
  upstream: "Upstreams",
  local: "Local names",
  blocked: "Blocked",
  redis: "Redis",
  stale: "Stale cache",
  none: "Failed or refused",
};

/** @param {string} name */
export function zoneName(name) {
  return name === "." ? "the root" : shortName(name);
}
