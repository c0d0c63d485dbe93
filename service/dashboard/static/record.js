// How good the forecasts have been, and the series' models and jobs.

import { band, chart, edges, line } from "./charts.js";
import { amount, badge, definitions, el, moment, note, notice, percent, seconds, table } from "./dom.js";

const SHOWN_ROWS = 8;
const JOBS = { refit: "Refit", backtest: "Backtest", publish: "Publish", deliver: "Webhook", weather: "Weather", score: "Score" };

function scoreFigures(scores, level, unit) {
  const share = (value) => percent(value === null ? null : 100 * value);
  return definitions("figures", [
    ["Error", percent(scores.mae_percent, 2), `${amount(scores.mae)} ${unit} on average`],
    ["Coverage", share(scores.coverage), `promised ${share(level)}`],
    ["Bias", `${amount(scores.bias)} ${unit}`, "forecast minus actual"],
    ["Skill", share(scores.skill), "less error than last week’s load"],
    ["Steps scored", amount(scores.n)],
  ]);
}

export function accuracyView(series, { scores, level, points, warnings }) {
  if (!scores.n) {
    return [note("Nothing published has been met by readings yet. Give the series a schedule, or run a backtest below.")];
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
    note("The last 30 days. Drag to zoom, and double-click to go back."),
    ...warnings.map((text) => notice(text)),
  ];
}

export function backtestView(series, job) {
  if (!job) return [note("Replays past days as if they were live, to show what error and coverage to expect.")];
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

/** `pin` takes a version, or null to go back to the newest; it is absent for a read key. */
export function modelsView(series, { models }, pin) {
  if (!models.length) return [note("No model has been fitted yet.")];
  const button = (text, version) => pin ? el("button", { className: "quiet", onclick: () => pin(version) }, text) : "";
  const row = ({ version, kind, n, fitted_at: at }) => {
    const inUse = version === series.model_version;
    const state = inUse ? badge(series.pinned ? "Pinned" : "In use", "good") : button("Pin", version);
    return [version, kind, amount(n), moment(at, series.timezone), state, inUse && series.pinned ? button("Unpin", null) : ""];
  };
  return [
    series.refit_error !== null && notice(`The last refit failed: ${series.refit_error}`, "bad"),
    table(["Version", "Kind", "Rows", "Fitted", "State", ""], models.map(row)),
  ];
}

export function jobsView(series, jobs) {
  if (!jobs.length) return [note("No jobs yet.")];
  const tone = { done: "good", failed: "bad", running: "warn" };
  const row = (job) => [
    JOBS[job.kind] ?? job.kind,
    badge(job.state, tone[job.state]),
    moment(job.ended_at ?? job.due_at ?? job.created_at, series.timezone),
    job.error ?? "",
  ];
  return [table(["Job", "State", "When", "Error"], jobs.slice(0, SHOWN_ROWS).map(row))];
}
