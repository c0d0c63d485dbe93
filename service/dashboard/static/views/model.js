// What a model has learnt. A view with nothing to show is empty, which hides its card.

import { around, band, chart, edges, faint, line } from "../charts.js";
import { definitions, el, moment, note, percent, table } from "../dom.js";

const MOST_WEIGHTS = 8;
const MEMBERS = {
  pretrained: "Weighs earlier days anew for each forecast, by a network trained on many other series.",
  direct: "Earlier readings, with terms for the calendar and the weather.",
  "two-stage": "A baseline of calendar and weather, corrected by earlier readings.",
  shared: "Earlier readings alone.",
  interactions: "Corrects the other members by how their inputs combine.",
  "whole day": "A baseline that takes a whole day's weather and calendar at once.",
  "anchored day": "The change from the recent daily profile.",
  "long memory": "A baseline of curves of the weather and the season.",
  "latest day": "Repeats the latest known day.",
  "no weather": "The change from the recent daily profile, without any weather.",
};

function bar(share, className = "weight") {
  const node = el("span", { className });
  node.style.transform = `scaleX(${share})`;
  return node;
}

export function membersView(series, model, members) {
  const row = ({ name, weight }) => [el("span", {}, name, el("small", {}, MEMBERS[name] ?? "")), percent(100 * weight), bar(weight, "weight share")];
  return [
    definitions("figures", [
      ["Kind", model.kind],
      ["Version", `${model.version}${series.pinned ? ", pinned" : ""}`, `fitted ${moment(model.fitted_at, series.timezone, true)}`],
      ...(members.length ? [["Most weight", members[0].name, percent(100 * members[0].weight)]] : []),
    ]),
    note(model.reason),
    members.length > 0 && note("The forecast is a weighted mean of these members. Their weights follow their recent errors."),
    members.length > 0 && table(["Member", "Weight", ""], members.map(row)),
  ];
}

export function responseView(series, { grid, curve, sigma, dots }) {
  if (!grid.length) return [];
  const [lower, upper] = [-1, 1].map((sign) => curve.map((value, k) => value + sign * sigma[k]));
  return [
    chart({
      title: "The effect of temperature on the load, over the data",
      x: "Temperature, °C",
      y: `Effect, ${series.unit}`,
      data: [grid, lower, upper, curve],
      series: [...edges("Typical error, ± σ̂", "warm", "50"), line("Model", "warm", { width: 2.5 })],
      bands: [band(1, "warm", "38")],
      range: around(lower, upper, dots.map(([, value]) => value)),
      draw(pen) {
        const style = faint("muted", "55");
        for (const [at, value] of dots) pen.dot(at, value, style, 1.6);
      },
    }),
    note("Each dot is a past reading, less what the model attributes to other causes."),
  ];
}

export function thetaView(model, members) {
  const lags = model.lags.map((lag, k) => [`${lag} step${lag > 1 ? "s" : ""} back`, model.theta[k]]);
  const terms = [...lags, ...Object.entries(model.lag_terms).map(([name, weight]) => [name.replace("like days", "similar days"), weight])];
  const largest = terms.map(([, weight]) => Math.abs(weight)).sort((a, b) => b - a);
  const shown = terms.filter(([, weight]) => weight && Math.abs(weight) >= (largest[MOST_WEIGHTS - 1] ?? 0));
  if (!shown.length) return [];
  const row = ([name, weight]) => [name, weight.toFixed(3), bar(weight / largest[0], weight < 0 ? "weight negative" : "weight")];
  const own = members.find(({ name }) => name === model.equation?.member);
  const why = own === members[0] ? "the most weight" : `the most weight of those that have a fixed θ; ${members[0].name} has none`;
  return [
    own && note(`These are the largest terms of the member “${own.name}”, which has ${why}. Its own weight is ${percent(100 * own.weight, 1)}.`),
    table(["Term", "θ", "Size and sign"], shown.map(row)),
  ];
}

export function residualsView({ residual_quantiles: { levels, values } }) {
  const inner = (list) => list.slice(1, -1);
  return [
    chart({
      title: "The distribution of standardised residuals",
      x: "Error, as a multiple of the typical error σ̂",
      y: "Errors below it, %",
      data: [inner(values), inner(levels).map((level) => 100 * level)],
      series: [line("Errors below it, %", "accent", { fill: faint("accent", "20") })],
      range: [0, 100],
    }),
    note("These errors were made on readings that the fit had not seen."),
  ];
}

export function inputsView(series, { responses }) {
  const unit = series.scale_by ? `${series.unit} per unit of ${series.scale_by}` : series.unit;
  return responses.map(({ input, grid, values }) => {
    const margin = Math.max(grid.at(-1) - grid[0], Math.abs(grid[0])) / 5 || 1; // it is flat beyond its ends
    const data = [[grid[0] - margin, ...grid, grid.at(-1) + margin], [values[0], ...values, values.at(-1)]];
    return chart({ title: `The effect of ${input} on the load`, x: input, y: `Effect, ${unit}`, height: 200, data, series: [line(`Effect of ${input}`, "violet")] });
  });
}
