// A day's forecast beside similar days and scenarios, and what was done about it.

import { around, band, chart, edges, faint, line } from "../charts.js";
import { amount, badge, dayName, definitions, el, energyUnit, link, moment, note, notice, seconds, spanName, table } from "../dom.js";
import { chance, limitFigures, limitLines, limitsOf } from "./limits.js";

const DRAWN_PATHS = 30;
const CLOSE_DEGREES = 2;
const SOURCES = { request: "as requested", observed: "as observed", forecast: "from the weather forecast", estimated: "estimated" };
const TONES = ["warm", "green", "violet"];
const degrees = (value) => (value == null ? "" : `, ${Math.round(10 * value) / 10 || 0} °C`);
const SPANS = { event: ["violet", "Event"], adjusted: ["red", "Adjusted"] };

/** The spans of the steps that have a flag. */
function spansOf(points, flag) {
  const has = (k) => points[k]?.flags.includes(flag);
  const [starts, ends] = [-1, 1].map((side) => points.filter((_, k) => has(k) && !has(k + side)));
  return starts.map(({ start }, k) => [start, ends[k].end].map(seconds));
}

function figures(series, forecast, risk, above) {
  const { unit, timezone: zone } = series;
  const [day] = forecast.days;
  if (!day) return note("No step of this day has a reading or a forecast.");
  const range = (of, its) => (of ? `90% interval: ${amount(of.lower)} to ${amount(of.upper)} ${its}` : "");
  const temperatures = forecast.points.map((point) => point.temperature).filter((value) => value !== null);
  const [least, most] = [Math.min, Math.max].map((pick) => Math.round(pick(...temperatures)));
  return definitions("figures", [
    ["Energy", `${amount(day.energy)} ${energyUnit(series)}`, range(risk?.energy, energyUnit(series))],
    ["Highest forecast", `${amount(day.peak)} ${unit}`, risk && `The actual peak’s ${range(risk.peak, unit)}`],
    ["Highest at", day.peak_at.slice(11, 16), `${zone} time`],
    ...(temperatures.length ? [["Temperature", `${least} to ${most} °C`, SOURCES[forecast.points.at(-1).temperature_source]]] : []),
    ...(risk?.chance_above == null ? [] : [[`Probability of exceeding ${amount(Number(above))} ${unit}`, chance(risk.chance_above), "at some time of the day"]]),
    ...limitFigures(series, forecast.points),
  ]);
}

function closeness({ temperature, days }) {
  const gaps = days.filter((day) => day.temperature !== null).map((day) => Math.abs(day.temperature - temperature));
  if (temperature === null || !gaps.length) return "Their temperatures cannot be compared with this day’s.";
  const [own, most] = [`this day’s mean of ${Math.round(temperature) || 0} °C`, Math.max(...gaps)];
  return most <= CLOSE_DEGREES ? `They are close to ${own}.` : `They differ by up to ${Math.round(most)} °C from ${own}, so compare them with care.`;
}

export function valuesView(series, { points }) {
  const [limits, { unit }] = [limitsOf(series), series];
  const hasWeather = points.some((point) => point.temperature !== null);
  const row = (point) => [
    `${point.start.slice(11, 16)} to ${point.end.slice(11, 16)}`,
    amount(point.forecast),
    point.flags.includes("observed") ? "already read" : `${amount(point.lower)} to ${amount(point.upper)}`,
    ...(hasWeather ? [point.temperature?.toFixed(1) ?? "–"] : []),
    ...limits.map(({ field }) => chance(point[field])),
  ];
  const risks = limits.map(({ way, value }) => `Risk ${way} ${amount(value)} ${unit}`);
  return [table(["Time", `Forecast, ${unit}`, `90% interval, ${unit}`, ...(hasWeather ? ["Temperature, °C"] : []), ...risks], points.map(row))];
}

/** `select` is given the span that was dragged over, in seconds. */
export function dayView(series, { forecast, scenarios, like, showPaths, above, select }) {
  const { points } = forecast;
  const column = (name) => points.map((point) => point[name] ?? null);
  const times = column("start").map(seconds);
  const earlier = like.days.map(({ loads }) => points.map((point) => loads[like.times.indexOf(point.start.slice(11, 16))] ?? null));
  const paths = showPaths ? scenarios.paths.slice(0, DRAWN_PATHS) : [];
  const unadjusted = "unadjusted" in points[0] ? [column("unadjusted")] : [];
  const limits = limitLines(series, times.length);
  return [
    figures(series, forecast, scenarios.days[0], above),
    chart({
      title: "The day's forecast with its interval, similar days and scenarios",
      zone: series.timezone,
      y: `Load, ${series.unit}`,
      height: 340,
      data: [times, column("lower"), column("upper"), ...earlier, ...unadjusted, column("forecast"), ...limits.data],
      series: [
        ...edges("90% interval", "accent", "40"),
        ...like.days.map((day, k) => line(`${day.holiday ?? dayName(day.date)}${degrees(day.temperature)}`, TONES[k], { width: 1.2 })),
        ...unadjusted.map(() => line("Unadjusted", "text", { width: 1.2, dash: [5, 4] })),
        line("Forecast", "accent", { width: 3 }),
        ...limits.series,
      ],
      bands: [band(1, "accent", "28")],
      range: around(column("lower"), column("upper"), ...earlier, ...unadjusted, ...paths, ...limits.data),
      draw(pen) {
        for (const [flag, style] of Object.entries(SPANS)) for (const span of spansOf(points, flag)) pen.span(span, ...style);
        for (const path of paths) pen.path(times, path, faint("muted", "48"));
      },
      select: select && ((first, last) => select([times[first], seconds(points[last].end)])),
    }),
    like.days.length > 0 && note(`Similar days are earlier ones of the same kind, working or off. ${closeness(like)}`),
    ...forecast.warnings.map((text) => notice(text)),
  ];
}

export function changeOf({ add, scale, set }, unit) {
  const signed = (value) => `${value > 0 ? "+" : ""}${amount(value)}`;
  if (scale != null) return `${signed(100 * scale - 100)}%`;
  return set == null ? `${signed(add)} ${unit}` : `Set to ${amount(set)} ${unit}`;
}

/** `button` makes the last cell of each. */
export function adjustmentsView(series, adjustments, button = () => "") {
  const why = ({ reason, author }) => el("span", {}, reason, author ? el("small", {}, author) : null);
  const rows = adjustments.map((each) => [spanName(each, series.timezone), changeOf(each, series.unit), why(each), button(each)]);
  return table(["Span", "Change", "Reason", ""], rows);
}

export function publicationsView(series, publications) {
  const row = (each) => {
    const file = (text, format) => link(text, `/v1/series/${series.id}/publications/${each.id}?format=${format}`, { download: "" });
    const kind = [each.scheduled ? "Scheduled" : "By hand", each.reconciled && "reconciled", each.what_if && "what-if", each.alerts.length && "with an alert"];
    const files = el("span", { className: "controls" }, file("CSV", "csv"), series.eic ? file("ENTSO-E", "entsoe") : null);
    return [moment(each.published_at, series.timezone), each.revision, badge(kind.filter(Boolean).join(", ")), files];
  };
  return table(["Published", "Revision", "How", ""], publications.map(row));
}
