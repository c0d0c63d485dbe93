// A forecast of weeks or months: each day's load, and each month's energy and peak.

import { band, chart, edges, line } from "../charts.js";
import { amount, el, energyUnit, note, percent, seconds, table } from "../dom.js";
import { chance } from "./limits.js";

const monthName = (month) => new Date(`${month}-01`).toLocaleDateString("en-GB", { month: "short", year: "numeric", timeZone: "UTC" });

export function monthsView(series, { points, level }, { months }) {
  const column = (name) => points.map((point) => point[name]);
  const cell = ({ median, lower, upper }) => el("div", {}, amount(median), el("small", {}, `${amount(lower)} to ${amount(upper)}`));
  const upper = series.limits?.upper;
  const row = ({ date, complete, energy, peak, chance_above: above }) => [
    el("div", {}, monthName(date), complete ? null : el("small", {}, "in part")),
    cell(energy),
    cell(peak),
    ...(upper == null ? [] : [chance(above)]),
  ];
  const risk = upper == null ? [] : [`Probability of exceeding ${amount(upper)} ${series.unit}`];
  return [
    chart({
      title: "Each day's forecast with its interval",
      zone: series.timezone,
      y: series.quantity === "power" ? `Mean load of the day, ${series.unit}` : `Energy of the day, ${series.unit}`,
      height: 320,
      data: [column("start").map(seconds), ...["lower", "upper", "forecast"].map(column)],
      series: [...edges(`${percent(100 * level)} interval`, "accent", "40"), line("Forecast", "accent")],
      bands: [band(1, "accent", "30")],
    }),
    table(["Month", `Energy, ${energyUnit(series)}`, `Peak, ${series.unit}`, ...risk], months.map(row)),
    note(`Each figure has its ${percent(100 * level)} interval. Beyond the weather forecast, the weather of past years is used.`),
  ];
}
