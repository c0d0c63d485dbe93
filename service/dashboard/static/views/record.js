// How good the forecasts, and the weather forecasts behind them, have been.

import { band, chart, edges, line } from "../charts.js";
import { amount, definitions, el, note, notice, percent, seconds, table } from "../dom.js";

function scoreFigures(scores, level, unit) {
  const share = (value) => percent(value === null ? null : 100 * value);
  return definitions("figures", [
    ["Error", percent(scores.mae_percent, 2), `${amount(scores.mae)} ${unit} on average`],
    ["Readings within the interval", share(scores.coverage), `promised ${share(level)}`],
    ["Bias", `${amount(scores.bias)} ${unit}`, "forecast minus actual"],
    ["Skill", share(scores.skill), "less error than repeating last week"],
    ["Steps scored", amount(scores.n)],
  ]);
}

export function accuracyView(series, { scores, level, points, warnings }) {
  if (!scores.n) {
    return [note("No published forecast can be compared with readings yet. Add a schedule under Operations, or run a backtest below.")];
  }
  const column = (name) => points.map((point) => point[name]);
  return [
    scoreFigures(scores, level, series.unit),
    chart({
      title: "Published forecasts against the load",
      zone: series.timezone,
      y: `Load, ${series.unit}`,
      data: [column("start").map(seconds), ...["lower", "upper", "forecast", "actual"].map(column)],
      series: [...edges("Interval", "accent", "50"), line("Published", "accent", { width: 1.2 }), line("Load", "text", { width: 1.2 })],
      bands: [band(1, "accent", "38")],
    }),
    note("Drag to zoom, and double-click to go back."),
    ...warnings.map((text) => notice(text)),
  ];
}

export function backtestView(series, job) {
  if (!job) return [note("A backtest replays past days as if they were live, to show what error and coverage to expect.")];
  if (job.error) return [notice(job.error, "bad")];
  if (!job.result) {
    return [el("progress", { value: job.progress, ariaLabel: "Backtest progress" }), note(`Replaying: ${percent(100 * job.progress)}`)];
  }
  const { scores, level, by_time_of_day: times, notes, task, from, to } = job.result;
  const hours = Object.keys(times).map((time) => Number(time.slice(0, 2)) + time.slice(3) / 60);
  return [
    scoreFigures(scores, level, series.unit),
    hours.length > 1 &&
      chart({
        title: "The backtest's error by time of day",
        x: "Time of day, h",
        y: `Mean error, ${series.unit}`,
        height: 200,
        data: [hours, Object.values(times).map((each) => each.mae)],
        series: [line("Mean error", "accent")],
        range: (_, __, most) => [0, 1.1 * most],
      }),
    note(`The ${task} task, ${from} to ${to}. ${notes.join(" ")}`),
  ];
}

export function helpedView(series, scores) {
  if (!scores) return [];
  const { n, mae, unadjusted_mae: without, helped } = scores;
  return [
    definitions("figures", [
      ["The adjustments", helped ? "Helped" : "Did not help", `over ${amount(n)} steps`],
      ["Error with them", `${amount(mae)} ${series.unit}`],
      ["Error without them", `${amount(without)} ${series.unit}`],
    ]),
  ];
}

export function limitsView(scores) {
  if (!scores) return [];
  return [
    definitions("figures", [
      ["Exceedances foreseen", `${amount(scores.foreseen)} of ${amount(scores.exceedances)}`],
      ["False alerts", `${amount(scores.false_alerts)} of ${amount(scores.alerts)}`],
    ]),
    note("Only steps that were published under the present limits count."),
  ];
}

export function weatherView(series, { by_lead: leads, starts, observed, forecast }) {
  if (!leads.length) return [];
  const ahead = (days) => (days ? `${days} day${days > 1 ? "s" : ""}` : "Under a day");
  const row = ({ days_ahead: days, mae, bias }) => [ahead(days), `${mae.toFixed(1)} °C`, `${bias > 0 ? "+" : ""}${bias.toFixed(1)} °C`];
  return [
    chart({
      title: "The temperature as forecast a day ahead, and as observed",
      zone: series.timezone,
      y: "°C",
      height: 190,
      data: [starts.map(seconds), forecast, observed],
      series: [line("Forecast a day ahead", "warm", { width: 1.2 }), line("Observed", "text", { width: 1.2 })],
    }),
    table(["Ahead", "Mean error", "Too warm by"], leads.filter((each) => [0, 1, 2, 6].includes(each.days_ahead)).map(row)),
    note("These are the weather forecasts as they were sent. The model corrects their bias before it uses them."),
  ];
}
