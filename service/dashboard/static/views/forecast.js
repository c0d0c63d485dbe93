// The forecast, and why it is what it is.

import { band, chart, colour, edges, faint, line } from "../charts.js";
import { amount, dayName, definitions, energyUnit, moment, note, notice, seconds } from "../dom.js";
import { limitFigures, limitLines } from "./limits.js";

const COMPONENTS = {
  base: ["Base and calendar", "accent"],
  weather: ["Temperature", "warm"],
  recent: ["Recent load", "green"],
  events: ["Events", "violet"],
  adjustments: ["Adjustments", "red"],
};

export function forecastView(series, recent, forecast, level) {
  const { unit, timezone: zone } = series;
  const points = forecast?.points ?? [];
  const before = recent.times.map(() => null);
  const ahead = (read) => [...before, ...points.map(read)];
  const peak = points.reduce((best, point) => (point.forecast > best.forecast ? point : best), points[0]);
  const last = recent.load.findLastIndex((value) => value !== null);
  const figures = [["Latest reading", `${amount(recent.load[last])} ${unit}`, last >= 0 && moment(recent.times[last], zone, true)]];
  if (forecast) {
    const range = (point) => `${amount(point.lower)} to ${amount(point.upper)} ${unit}`;
    const day = forecast.days.find((each) => each.complete);
    figures.push(
      ["Next step", `${amount(points[0].forecast)} ${unit}`, range(points[0])],
      ["Peak", `${amount(peak.forecast)} ${unit}`, moment(peak.start, zone)],
      ...(day ? [["Energy", `${amount(day.energy)} ${energyUnit(series)}`, dayName(day.date)]] : []),
      ...limitFigures(series, points),
    );
  }
  const times = [...recent.times, ...points.map((point) => seconds(point.start))];
  const temperatures = [...recent.temperature, ...points.map((point) => point.temperature)];
  const limits = limitLines(series, times.length);
  const estimated = points.filter((point) => point.temperature_source === "estimated").length;
  return [
    definitions("figures", figures),
    chart({
      title: "Recent load, and the forecast with its intervals",
      zone,
      y: `Load, ${unit}`,
      height: 320,
      data: [
        times,
        ahead((point) => point.lower),
        ahead((point) => point.upper),
        ahead((point) => point.quantiles["0.25"]),
        ahead((point) => point.quantiles["0.75"]),
        [...recent.load, ...points.map(() => null)],
        ahead((point) => point.forecast),
        ...limits.data,
      ],
      series: [
        ...edges(`${Math.round(100 * level)}% interval`, "accent", "40"),
        ...edges("50% interval", "accent", "70"),
        line("Load", "text", { width: 1.5 }),
        line("Forecast", "accent"),
        ...limits.series,
      ],
      bands: [band(1, "accent", "30"), band(3, "accent", "40")],
      draw(pen) {
        for (const { start, end, name } of recent.holidays) pen.span([start, end].map(seconds), "violet", name);
        if (peak) pen.dot(seconds(peak.start), peak.forecast, colour("accent"), 4, `Peak ${amount(peak.forecast)} ${unit}`);
      },
    }),
    temperatures.some((value) => value !== null) &&
      chart({
        title: "The temperature behind the load and its forecast",
        zone,
        y: "°C",
        height: 130,
        data: [times, temperatures],
        series: [line("Temperature", "warm", { width: 1.5, spanGaps: true })],
      }),
    estimated > 0 && note("No weather forecast covers some steps, so their temperature is estimated and the interval is wider."),
    recent.flagged > 0 && notice(`${recent.flagged} recent readings look faulty. They are stored, but neither used nor drawn.`),
  ];
}

export function componentsView(series, { points }) {
  const parts = Object.keys(points[0].components).filter((name) => name === "base" || points.some((point) => point.components[name])).map((name) => [name, Object.hasOwn(COMPONENTS, name) ? COMPONENTS[name] : [name, "muted"]]);
  return [
    chart({
      title: "The parts that the forecast is the sum of",
      zone: series.timezone,
      y: `Load, ${series.unit}`,
      data: [points.map((point) => seconds(point.start)), ...parts.map(([name]) => points.map((point) => point.components[name]))],
      series: parts.map(([name, [label, tone]]) => line(label, tone, name === "base" ? {} : { fill: faint(tone) })),
    }),
    note("These parts add up to the forecast. “Recent load” corrects it for how the latest readings differ from the usual."),
  ];
}
