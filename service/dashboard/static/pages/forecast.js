// The coming days, and why the forecast is what it is.

import { api, query } from "../api.js";
import { $, note, notice, seconds, stepSeconds } from "../dom.js";
import { onSubmit } from "../forms.js";
import { path, seriesPage, update } from "../panels.js";
import { componentsView, forecastView } from "../views/forecast.js";
import { monthsView } from "../views/months.js";

const WEEK = 7;
const controls = $("controls").elements;

/** The last days without what is flagged, and the holidays from then into the forecast. */
async function recentReadings(series, days) {
  const origin = seconds(series.last_load) + stepSeconds(series);
  const [start, end] = [origin - days * 86400, origin + 8 * 86400].map((time) => new Date(1000 * time).toISOString());
  const [drawn, { flags }] = await Promise.all([
    api(`${path}/chart?${query({ start, end, points: 30000 })}`),
    api(`${path}/quality?${query({ start })}`),
  ]);
  const times = drawn.starts.map(seconds).filter((time) => time <= seconds(series.last_load));
  const isFlagged = (name, time) => flags.some((each) => each.name === name && seconds(each.start) <= time && time < seconds(each.end));
  const valid = (name) => times.map((time, k) => (isFlagged(name, time) ? null : drawn[name][k]));
  const flagged = times.filter((time) => isFlagged("load", time)).length;
  return { times, load: valid("load"), temperature: valid("temperature"), flagged, holidays: drawn.holidays };
}

const notices = (series, forecast) => [...new Set([...series.warnings, ...(forecast?.warnings ?? [])])].map((text) => notice(text));

async function daysPanels(series, asked, days, fitting) {
  const [recent, forecast] = await Promise.all([
    recentReadings(series, series.step === "P1D" ? 42 : Math.min(Math.max(days, innerWidth < 700 ? 1 : 4), WEEK)),
    series.model_version && api(`${path}/forecast?${query({ ...asked, components: true, quantile: [0.25, 0.75] })}`),
  ]);
  $("no-weather").hidden = Boolean(series.weather_source) || !forecast || forecast.points.some((point) => point.temperature !== null);
  const waiting = fitting ? "The first model is being fitted…" : "There is no model yet. The first one needs a day of load readings.";
  return [
    [!forecast && notice(waiting), ...forecastView(series, recent, forecast, asked.level), ...notices(series, forecast)],
    forecast ? componentsView(series, forecast) : [],
  ];
}

async function monthsPanels(series, asked) {
  const [forecast, scenarios] = await Promise.all([
    api(`${path}/forecast?${query({ ...asked, step: "P1D", components: true })}`),
    api(`${path}/scenarios?${query({ ...asked, count: 1, above: series.limits?.upper ?? [] })}`),
  ]);
  return [[...monthsView(series, forecast, scenarios), ...notices(series, forecast)], componentsView(series, forecast)];
}

function panels(series, fitting) {
  if (!series.loads) return [[note("This series has no load readings yet. Add some to get a forecast.")], []];
  const days = Number(controls.days.value);
  const asked = { horizon: `P${days}D`, level: controls.level.value, temperature_shift: controls.shift.value };
  $("download").href = `${path}/forecast?${query({ ...asked, format: "csv" })}`;
  return days > WEEK && series.model_version ? monthsPanels(series, asked) : daysPanels(series, asked, days, fitting);
}

const again = seriesPage(async (series) => {
  const { revision, model_version: version } = series;
  const jobs = version ? [] : (await api(`${path}/jobs`)).jobs;
  const fitting = jobs.some((job) => job.kind === "refit" && !job.ended_at);
  $("controls").hidden = !version;
  await update(["forecast", "components"], [revision, series.warnings, [...new FormData($("controls"))], fitting], () => panels(series, fitting));
  return fitting ? 500 : undefined;
});

$("controls").addEventListener("input", () => ($("degrees").textContent = controls.shift.value));
$("controls").addEventListener("change", again);
onSubmit($("locate"), async ({ latitude, longitude }) => {
  const location = { latitude: Number(latitude), longitude: Number(longitude) };
  await api(path, { method: "PATCH", json: { location, weather_source: "open-meteo" } });
  return "The weather is being fetched. The model is then refitted, and this page follows.";
});
