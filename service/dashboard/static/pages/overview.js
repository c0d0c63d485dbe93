// Every series, with first those that need attention.

import { api, query } from "../api.js";
import { $, amount, badge, el, link, moment, note, percent, readable } from "../dom.js";
import { keepDrawn, mayWrite, update } from "../panels.js";

const PAGE_ROWS = 25;
const SVG = "http://www.w3.org/2000/svg";
const TABS = {
  faulty_readings: "/quality", stale_data: "/quality", accuracy_degraded: "/accuracy", limit_expected: "", no_readings: "",
  weather_failed: "/settings", no_subdivision: "/settings", invalid_settings: "/settings",
};

function spark(values) {
  const known = values.filter((value) => value !== null);
  const [least, span] = [Math.min(...known), Math.max(...known) - Math.min(...known) || 1];
  const [box, path] = ["svg", "polyline"].map((tag) => document.createElementNS(SVG, tag));
  const points = values.flatMap((value, k) => (value === null ? [] : [k, 23 - (22 * (value - least)) / span]));
  const attributes = { class: "spark", viewBox: `0 0 ${values.length} 24`, preserveAspectRatio: "none", "aria-hidden": true };
  for (const [name, value] of Object.entries(attributes)) box.setAttribute(name, value);
  path.setAttribute("points", points.join(" "));
  box.append(path);
  return box;
}

function figure(label, text, small) {
  const cell = el("td", { className: "number" }, text, small ? el("small", {}, small) : null);
  cell.dataset.label = label;
  return cell;
}

function row({ series, attention: known, latest, recent }, { points: [next] = [], detail } = {}) {
  const { id, unit, live } = series;
  const attention = detail ? [...known, { label: "Forecast failed", detail }] : known;
  const concern = ({ code, label, detail }) =>
    el("p", {}, link(badge(label, code === "limit_expected" ? "bad" : "warn"), `/series/${id}${TABS[code] ?? "/operations"}`), el("small", { title: readable(detail) }, readable(detail)));
  const coverage = live?.coverage == null ? "" : `${percent(100 * live.coverage)} within the interval`;
  return el(
    "tr",
    {},
    el("th", { scope: "row" }, link(id, `/series/${id}`), el("small", {}, series.description || series.timezone)),
    el("td", {}, spark(recent)),
    latest === null ? figure("Latest reading", "–") : figure("Latest reading", `${amount(latest)} ${unit}`, moment(series.last_load, series.timezone, true)),
    next ? figure("Next forecast", `${amount(next.forecast)} ${unit}`, `${amount(next.lower)} to ${amount(next.upper)} ${unit}`) : figure("Next forecast", "–"),
    figure("Live error", percent(live?.mae_percent, 1), coverage),
    el("td", { className: "status" }, ...(attention.length ? attention.map(concern) : [badge("In order", "good")])),
  );
}

function nothing(search, count) {
  const card = (...children) => el("section", { className: "card empty" }, ...children);
  if (search || count) return card(el("h2", {}, search ? `No series here matches “${search}”` : "No series here"), link("Show them all", "/"));
  return card(
    el("h2", {}, "No series yet"),
    note("Start with the export on your disk: CSV, Excel or Parquet. A forecast follows in seconds."),
    mayWrite && link("Upload a file", "/upload", { className: "button primary" }),
  );
}

function list({ series, count }, nextSteps, search, page) {
  if (!series.length) return [nothing(search, count)];
  const header = ["Series", "Last three days", "Latest reading", "Next forecast", "Live error", "Status"];
  const cells = header.map((text, k) => el("th", { className: k > 1 && k < 5 ? "number" : "" }, text));
  const body = el("tbody", {}, ...series.map((each) => row(each, nextSteps.get(each.series.id))));
  const pages = Math.ceil(count / PAGE_ROWS);
  const turn = (text, to) => link(text, `/?${query({ search, page: to })}`, { className: "button" });
  return [
    el("section", { className: "card flush" }, el("table", { className: "fleet" }, el("thead", {}, el("tr", {}, ...cells)), body)),
    el(
      "nav",
      { className: "pager", ariaLabel: "Pages" },
      el("span", { className: "muted" }, `${pages > 1 ? `Page ${page} of ${amount(pages)}. ` : ""}The live error is that of the forecasts published in the last 30 days.`),
      page > 1 && turn("Previous", page - 1),
      page < pages && turn("Next", page + 1),
    ),
  ];
}

let nextSteps = new Map();

async function refresh() {
  const asked = new URLSearchParams(location.search);
  const [search, page] = [asked.get("search") ?? "", Math.max(parseInt(asked.get("page")) || 1, 1)];
  const found = await api(`/v1/overview?${query({ search, limit: PAGE_ROWS, offset: (page - 1) * PAGE_ROWS })}`);
  const needing = found.needing ? `${found.needing.toLocaleString("en")} of them ${found.needing > 1 ? "need" : "needs"} attention` : "none needs attention";
  $("counts").textContent = found.count ? `${found.count.toLocaleString("en")} series; ${needing}` : "";
  const draw = () => update("list", [found, [...nextSteps]], () => list(found, nextSteps, search, page));
  await draw(); // forecasts take longer, and must not hold up the list
  const series = found.series.filter((each) => each.series.model_version).map((each) => each.series.id);
  if (!series.length) return;
  const { forecasts, errors } = await api(`/v1/forecasts?${query({ series })}`);
  nextSteps = new Map([...forecasts.map((each) => [each.series, each]), ...Object.entries(errors)]);
  await draw();
}

const again = keepDrawn(refresh);
const field = document.querySelector("[name=search]");
let typing;

function searchSoon() {
  history.replaceState(null, "", `/?${query({ search: field.value })}`);
  clearTimeout(typing);
  typing = setTimeout(again, 250);
}

field.addEventListener("input", searchSoon);
if (field.value !== field.defaultValue) searchSoon(); // typed before this script had loaded
