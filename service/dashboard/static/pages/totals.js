// A total's tree, and its parts' forecasts stacked.

import { api, listAll } from "../api.js";
import { band, chart, colour, line } from "../charts.js";
import { amount, badge, el, link, note, notice, seconds, stepSeconds } from "../dom.js";
import { mayWrite, path, seriesPage, update } from "../panels.js";

const TONES = ["accent", "warm", "green", "violet", "red", "muted"];
const sum = (values) => values.reduce((total, value) => total + (value ?? 0), 0);

async function stack(series) {
  if (!series.parts.length) {
    const remedy = mayWrite ? " To make it a total, name them in its settings." : "";
    return [note(`This series has no parts.${remedy}`)];
  }
  const { forecasts } = await api(`${path}/reconciled?horizon=${series.step === "P1D" ? 7 : 86400 / stepSeconds(series)}`);
  const loadsOf = (id) => forecasts[id].points.map((point) => point.forecast);
  const layers = series.parts.map((id) => [id, loadsOf(id)]).sort(([, a], [, b]) => sum(b) - sum(a));
  if (layers.length > TONES.length) {
    const others = layers.splice(TONES.length - 1);
    layers.push([`${others.length} others`, others[0][1].map((_, k) => sum(others.map(([, loads]) => loads[k])))]);
  }
  const tops = layers.map((_, n) => layers[0][1].map((_, k) => sum(layers.slice(0, n + 1).map(([, loads]) => loads[k]))));
  const layer = ([name, loads], n) =>
    line(name, TONES[n], { width: 1, fill: `${colour(TONES[n])}70`, value: (_, __, ___, k) => amount(loads[k]) });
  return [
    chart({
      title: "The parts' forecasts, stacked up to the total's",
      zone: series.timezone,
      y: `Load, ${series.unit}`,
      height: 340,
      data: [forecasts[series.id].points.map((point) => seconds(point.start)), ...tops, loadsOf(series.id)],
      series: [...layers.map(layer), line("Total", "text")],
      bands: layers.slice(1).map((_, n) => band(n + 1, TONES[n + 1], "70")),
      range: (_, least, most) => [Math.min(0, 1.05 * least), Math.max(0, 1.05 * most)],
    }),
    note("The forecasts are reconciled, so that they add up."),
    ...forecasts[series.id].warnings.map((text) => notice(text)),
  ];
}

const related = (relation, id) => listAll("/v1/overview", "series", { [relation]: id, limit: 200 });

/** A part's own parts are fetched when it is opened. */
function branch({ series, attention, latest }) {
  const reading = latest !== null && el("span", { className: "muted" }, `${amount(latest)} ${series.unit}`);
  const concerns = attention.map(({ label, detail }) => Object.assign(badge(label, "warn"), { title: detail }));
  const name = el("span", { className: "controls" }, link(series.id, `/series/${series.id}${series.parts.length ? "/totals" : ""}`), reading, ...concerns);
  if (!series.parts.length) return el("li", {}, name);
  const box = el("details", {}, el("summary", {}, `${series.parts.length} parts`));
  const open = async () => box.append(await branches(series.id).catch((error) => notice(error.message, "bad")));
  box.addEventListener("toggle", open, { once: true });
  return el("li", {}, name, box);
}

const branches = async (id) => el("ul", { className: "tree" }, ...(await related("part_of", id)).map(branch));

async function tree(series) {
  const totals = (await related("total_of", series.id)).map((each) => link(each.series.id, `/series/${each.series.id}/totals`));
  if (!totals.length && !series.parts.length) return [];
  return [
    totals.length > 0 && el("p", { className: "controls" }, "This series is a part of", ...totals),
    series.parts.length > 0 && el("div", {}, el("strong", {}, series.id), await branches(series.id)),
  ];
}

seriesPage(async (series) => {
  const minute = Math.floor(Date.now() / 60_000); // a part's change need not alter its total's revision
  await Promise.all([update("stack", [series.revision, minute], () => stack(series)), update("tree", series.parts, () => tree(series))]);
});
