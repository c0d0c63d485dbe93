// A day's forecast beside like days and scenarios, and what was done about it.

import { around, band, chart, edges, faint, line } from "../charts.js";
import { amount, badge, dayName, definitions, el, link, moment, note, notice, percent, seconds, spanName, table } from "../dom.js";

const DRAWN_PATHS = 30;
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
  const range = (of) => (of ? `90%: ${amount(of.lower)} to ${amount(of.upper)}` : "");
  const temperatures = forecast.points.map((point) => point.temperature).filter((value) => value !== null);
  const [least, most] = [Math.min, Math.max].map((pick) => Math.round(pick(...temperatures)));
  return definitions("figures", [
    ["Energy", `${amount(day.energy)} ${series.quantity === "power" ? `${unit}h` : unit}`, range(risk?.energy)],
    ["Peak", `${amount(day.peak)} ${unit}`, range(risk?.peak)],
    ["Peak at", day.peak_at.slice(11, 16), `${zone} time`],
    ...(temperatures.length ? [["Temperature", `${least} to ${most} °C`, forecast.points.at(-1).temperature_source]] : []),
    ...(risk?.chance_above == null ? [] : [["Chance of passing", percent(100 * risk.chance_above), `${amount(Number(above))} ${unit}`]]),
  ]);
}

/** `select` is given the span that was dragged over, in seconds. */
export function dayView(series, { forecast, scenarios, like, showPaths, above, select }) {
  const { points } = forecast;
  const column = (name) => points.map((point) => point[name] ?? null);
  const times = column("start").map(seconds);
  const earlier = like.days.map(({ loads }) => points.map((point) => loads[like.times.indexOf(point.start.slice(11, 16))] ?? null));
  const paths = showPaths ? scenarios.paths.slice(0, DRAWN_PATHS) : [];
  const unadjusted = "unadjusted" in points[0] ? [column("unadjusted")] : [];
  return [
    figures(series, forecast, scenarios.days[0], above),
    chart({
      title: "The day's forecast with its interval, like days and scenarios",
      zone: series.timezone,
      y: `Load, ${series.unit}`,
      height: 340,
      data: [times, column("lower"), column("upper"), ...earlier, ...unadjusted, column("forecast")],
      series: [
        ...edges("90% interval", "accent", "40"),
        ...like.days.map((day, k) => line(`${day.holiday ?? dayName(day.date)}${degrees(day.temperature)}`, TONES[k], { width: 1.2 })),
        ...unadjusted.map(() => line("Unadjusted", "text", { width: 1.2, dash: [5, 4] })),
        line("Forecast", "accent", { width: 3 }),
      ],
      bands: [band(1, "accent", "28")],
      range: around(column("lower"), column("upper"), ...earlier, ...unadjusted, ...paths),
      draw(pen) {
        for (const [flag, style] of Object.entries(SPANS)) for (const span of spansOf(points, flag)) pen.span(span, ...style);
        for (const path of paths) pen.path(times, path, faint("muted", "48"));
      },
      select: select && ((first, last) => select([times[first], seconds(points[last].end)])),
    }),
    like.days.length > 0 && note(`Like days are earlier ones of the same kind, and close to this one in mean temperature${degrees(like.temperature)}.`),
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
    const kind = [each.scheduled ? "Scheduled" : "By hand", each.reconciled && "reconciled", each.what_if && "what-if"];
    const files = el("span", { className: "controls" }, file("CSV", "csv"), series.eic ? file("ENTSO-E", "entsoe") : null);
    return [moment(each.published_at, series.timezone), each.revision, badge(kind.filter(Boolean).join(", ")), files];
  };
  return table(["Published", "Revision", "How", ""], publications.map(row));
}
