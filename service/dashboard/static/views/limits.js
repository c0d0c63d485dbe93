// A series' limits, on a chart and in figures.

import { line } from "../charts.js";
import { amount, percent } from "../dom.js";

const SIDES = [
  { side: "upper", field: "probability_above", name: "Upper limit", way: "above" },
  { side: "lower", field: "probability_below", name: "Lower limit", way: "below" },
];

export const limitsOf = ({ limits }) => SIDES.filter(({ side }) => limits?.[side] != null).map((each) => ({ ...each, value: limits[each.side] }));
export const chance = (share) => (share == null ? "–" : share > 0 && share < 0.01 ? "under 1%" : percent(100 * share));

/** The data and the series to add to a chart of so many times. */
export function limitLines(series, count) {
  const limits = limitsOf(series);
  return { data: limits.map(({ value }) => Array(count).fill(value)), series: limits.map(({ name }) => line(name, "red", { width: 1.5, dash: [6, 4] })) };
}

export const limitFigures = (series, points) =>
  limitsOf(series).map(({ field, way, value }) => [
    `Risk ${way} ${amount(value)} ${series.unit}`,
    chance(points.reduce((most, point) => Math.max(most, point[field] ?? 0), 0)),
    "in the step most at risk",
  ]);
