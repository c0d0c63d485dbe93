// The forecast, and why it is what it is.

import { around, band, chart, colour, edges, faint, line } from "../charts.js";
import { amount, definitions, el, moment, note, notice, seconds, table } from "../dom.js";

const MOST_WEIGHTS = 8;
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
    const range = (point) => `${amount(point.lower)} to ${amount(point.upper)}`;
    const day = forecast.days.find((each) => each.complete);
    const energyUnit = series.quantity === "power" ? `${unit}h` : unit;
    figures.push(
      ["Next step", `${amount(points[0].forecast)} ${unit}`, range(points[0])],
      ["Peak", `${amount(peak.forecast)} ${unit}`, moment(peak.start, zone)],
      ...(day ? [["Energy", `${amount(day.energy)} ${energyUnit}`, moment(day.peak_at, zone).split(",").slice(0, -1).join(",")]] : []),
      ["Model", forecast.model.kind, `version ${forecast.model.version}${series.pinned ? ", pinned" : ""}`],
    );
  }
  const times = [...recent.times, ...points.map((point) => seconds(point.start))];
  const temperatures = [...recent.temperature, ...points.map((point) => point.temperature)];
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
      ],
      series: [
        ...edges(`${Math.round(100 * level)}% interval`, "accent", "40"),
        ...edges("50% interval", "accent", "70"),
        line("Load", "text", { width: 1.5 }),
        line("Forecast", "accent"),
      ],
      bands: [band(1, "accent", "30"), band(3, "accent", "40")],
      draw(pen) {
        for (const { start, end, name } of recent.holidays) pen.span([start, end].map(seconds), "violet", name);
        if (peak) pen.dot(seconds(peak.start), peak.forecast, colour("accent"), 4, `Peak ${amount(peak.forecast)}`);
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
  const parts = Object.keys(points[0].components).map((name) => [name, Object.hasOwn(COMPONENTS, name) ? COMPONENTS[name] : [name, "muted"]]);
  return [
    chart({
      title: "The parts that the forecast is the sum of",
      zone: series.timezone,
      y: `Load, ${series.unit}`,
      data: [points.map((point) => seconds(point.start)), ...parts.map(([name]) => points.map((point) => point.components[name]))],
      series: parts.map(([name, [label, tone]]) => line(label, tone, name === "base" ? {} : { fill: faint(tone) })),
    }),
    note("They add up to the forecast. Recent load is the correction for how the load has lately run."),
  ];
}

export function responseView(series, response) {
  if (!response.grid.length) return [note("This model has no temperatures. Add some, and the next refit will use them.")];
  const { grid, curve, sigma, dots } = response;
  const [lower, upper] = [-1, 1].map((sign) => curve.map((value, k) => value + sign * sigma[k]));
  return [
    chart({
      title: "The effect of temperature on the load, over the data",
      x: "Temperature, °C",
      y: `Effect, ${series.unit}`,
      data: [grid, lower, upper, curve],
      series: [...edges("± σ̂", "warm", "50"), line("Model", "warm", { width: 2.5 })],
      bands: [band(1, "warm", "38")],
      range: around(lower, upper, dots.map(([, value]) => value)),
      draw(pen) {
        const style = faint("muted", "55");
        for (const [at, value] of dots) pen.dot(at, value, style, 1.6);
      },
    }),
    note("Each dot is a past reading, less what the model puts down to other causes."),
  ];
}

export function thetaView(model) {
  const lags = model.lags.map((lag, k) => [`${lag} step${lag > 1 ? "s" : ""} back`, model.theta[k]]);
  const terms = [...lags, ...Object.entries(model.lag_terms)];
  const largest = terms.map(([, weight]) => Math.abs(weight)).sort((a, b) => b - a);
  const shown = terms.filter(([, weight]) => weight && Math.abs(weight) >= (largest[MOST_WEIGHTS - 1] ?? 0));
  const bar = (weight) => {
    const node = el("span", { className: weight < 0 ? "weight negative" : "weight" });
    node.style.transform = `scaleX(${weight / largest[0]})`;
    return node;
  };
  const { equation } = model;
  return [
    table(["Term", "θ", "Size and sign"], shown.map(([name, weight]) => [name, weight.toFixed(3), bar(weight)])),
    note(`${equation ? `The largest weights for the next step at ${equation.time}, in the ${equation.member} member. ` : ""}${model.reason}`),
  ];
}

export function residualsView({ residual_quantiles: { levels, values } }) {
  const inner = (list) => list.slice(1, -1);
  return [
    chart({
      title: "The distribution of standardised residuals",
      x: "Error, in units of σ̂",
      y: "Errors below it, %",
      data: [inner(values), inner(levels).map((level) => 100 * level)],
      series: [line("Below, %", "accent", { fill: faint("accent", "20") })],
      range: [0, 100],
    }),
    note("Next-step errors on data that the fit had not seen. Intervals are read off this curve."),
  ];
}
