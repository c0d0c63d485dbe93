// Building blocks for the pages. Text always enters as text, never as markup.

export const $ = (id) => document.getElementById(id);

export function el(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter((child) => child !== null && child !== false && child !== undefined));
  return node;
}

/** The API's sentences hold timestamps, which are on the series' clock. */
export const readable = (text) =>
  text.replaceAll("`", "").replace(/\b(\d{4}-\d\d-\d\d)T(\d\d:\d\d):00[+-]\d\d:\d\d/g, (stamp, date, time) => `${dayName(date)} at ${time}`);

export const note = (text) => el("p", { className: "muted" }, text);
export const notice = (text, kind = "") => el("p", { className: `notice ${kind}` }, readable(text));
export const badge = (text, kind = "") => el("span", { className: `badge ${kind}` }, text);

/** Rows of [name, value, small print]. */
export function definitions(className, rows) {
  const pairs = rows.map(([name, value, small]) => [
    el("dt", {}, name),
    el("dd", {}, value, small ? el("small", {}, small) : null),
  ]);
  const boxed = className === "figures";
  return el("dl", { className }, ...(boxed ? pairs.map((pair) => el("div", {}, ...pair)) : pairs.flat()));
}

export function table(header, rows) {
  const line = (tag, cells) => el("tr", {}, ...cells.map((cell) => el(tag, {}, cell)));
  const body = el("tbody", {}, ...rows.map((cells) => line("td", cells)));
  return el("div", { className: "scroll" }, el("table", {}, el("thead", {}, line("th", header)), body));
}

export function amount(value) {
  const digits = Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return value == null ? "–" : value.toLocaleString("en", digits);
}

export const percent = (value, digits = 0) => (value == null ? "–" : `${value.toFixed(digits)}%`);
export const seconds = (stamp) => Date.parse(stamp) / 1000;

export function moment(time, timeZone, withYear = false) {
  const day = withYear ? { year: "numeric" } : { weekday: "short" };
  const parts = { ...day, day: "numeric", month: "short", hour: "2-digit", minute: "2-digit", timeZone };
  return new Date(typeof time === "number" ? 1000 * time : time).toLocaleString("en-GB", parts);
}

export const MINUTES = { PT5M: 5, PT10M: 10, PT15M: 15, PT20M: 20, PT30M: 30, PT1H: 60, P1D: 1440 };
export const stepSeconds = (series) => 60 * MINUTES[series.step ?? "PT1H"];
export const energyUnit = ({ quantity, unit }) => (quantity === "power" ? `${unit}h` : unit);
export const link = (text, href, more = {}) => el("a", { href, ...more }, text);

/** As a `datetime-local` field holds it: on the series' clock. */
export const local = (time, timeZone) =>
  new Date(1000 * time).toLocaleString("sv", { timeZone }).slice(0, 16).replace(" ", "T");

export const addDays = (date, days) => new Date(Date.parse(date) + days * 864e5).toISOString().slice(0, 10);

export function dayName(date) {
  const parts = { weekday: "short", day: "numeric", month: "short", year: "numeric", timeZone: "UTC" };
  return new Date(date).toLocaleDateString("en-GB", parts).replace(",", "");
}

export function spanName({ start, end }, zone) {
  const until = start.slice(0, 10) === end.slice(0, 10) ? end.slice(11, 16) : moment(end, zone, true);
  return `${moment(start, zone, true)} to ${until}`;
}

export const shownOnce = (what, secret) => [notice(`${what} is shown only now: copy it.`), el("code", { className: "secret" }, secret)];
export const listed = (text) => text.split(/[\s,;]+/).filter(Boolean);
