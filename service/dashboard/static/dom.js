// Building blocks for the pages. Text always enters as text, never as markup.

export const $ = (id) => document.getElementById(id);

export function el(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter((child) => child !== null && child !== false));
  return node;
}

export const note = (text) => el("p", { className: "muted" }, text);
export const notice = (text, kind = "") => el("p", { className: `notice ${kind}` }, text);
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
