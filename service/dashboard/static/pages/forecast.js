// The coming days, and why the forecast is what it is.

import { api, query } from "../api.js";
import { $, note, notice, seconds, stepSeconds } from "../dom.js";
import { path, seriesPage, update } from "../panels.js";
import { componentsView, forecastView, residualsView, responseView, thetaView } from "../views/forecast.js";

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
  const sound = (name) => times.map((time, k) => (isFlagged(name, time) ? null : drawn[name][k]));
  const flagged = times.filter((time) => isFlagged("load", time)).length;
  return { times, load: sound("load"), temperature: sound("temperature"), flagged, holidays: drawn.holidays };
}

async function forecastPanels(series, fitting) {
  if (!series.loads) return [[note("This series has no load readings yet. Add some to get a forecast.")], [note("No forecast yet.")]];
  const perDay = 86400 / stepSeconds(series);
  const days = Number(controls.days.value);
  const asked = { horizon: days * perDay, level: controls.level.value, temperature_shift: controls.shift.value };
  const [recent, forecast] = await Promise.all([
    recentReadings(series, perDay === 1 ? 42 : Math.max(days, innerWidth < 700 ? 1 : 4)),
    series.model_version && api(`${path}/forecast?${query({ ...asked, components: true, quantile: [0.25, 0.75] })}`),
  ]);
  $("download").href = `${path}/forecast?${query({ ...asked, format: "csv" })}`;
  const waiting = fitting ? "The first model is being fitted…" : "There is no model yet. It takes two days of load, then a refit.";
  const warnings = new Set([...series.warnings, ...(forecast?.warnings ?? [])]);
  return [
    [!forecast && notice(waiting), ...forecastView(series, recent, forecast, asked.level), ...[...warnings].map((text) => notice(text))],
    forecast ? componentsView(series, forecast) : [note("No forecast yet.")],
  ];
}

async function modelPanels(series) {
  if (!series.model_version) return [0, 1, 2].map(() => [note("No model yet.")]);
  const hour = $("hour").value;
  const [response, model] = await Promise.all([
    api(`${path}/model/response?hour=${hour}`),
    api(`${path}/model?time=${hour.padStart(2, "0")}:00`),
  ]);
  return [responseView(series, response), thetaView(model), residualsView(model)];
}

const again = seriesPage(async (series) => {
  const { revision, model_version: version } = series;
  const jobs = version ? [] : (await api(`${path}/jobs`)).jobs;
  const fitting = jobs.some((job) => job.kind === "refit" && !job.ended_at);
  $("download").hidden = !version;
  $("hour").parentElement.hidden = series.step === "P1D";
  await Promise.all([
    update(["forecast", "components"], [revision, [...new FormData($("controls"))], fitting], () => forecastPanels(series, fitting)),
    update(["response", "theta", "residuals"], [version, $("hour").value], () => modelPanels(series)),
  ]);
  return fitting ? 500 : undefined;
});

$("controls").addEventListener("input", () => ($("degrees").textContent = controls.shift.value));
$("controls").addEventListener("change", again);
$("hour").addEventListener("change", again);
