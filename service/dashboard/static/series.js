// The series page: each panel is drawn again only when what it shows has changed.

import { api, keepFresh, query } from "./api.js";
import { $, note, notice } from "./dom.js";
import { componentsView, forecastView, residualsView, responseView, thetaView } from "./forecast.js";
import { accuracyView, backtestView, jobsView, modelsView } from "./record.js";

const { id, mayWrite } = $("series").dataset;
const path = `/v1/series/${id}`;
const controls = $("controls").elements;
const MINUTES = { PT5M: 5, PT10M: 10, PT15M: 15, PT20M: 20, PT30M: 30, PT1H: 60, P1D: 1440 };
const drawn = new Map();

const show = (panel, children) => $(panel).replaceChildren(...children.filter(Boolean));

/** `build` gives the children of each of the panels; it runs only if `state` is new. */
async function update(panels, state, build) {
  const key = JSON.stringify(state);
  if (drawn.get(panels[0]) === key) return;
  for (const panel of panels) $(panel).ariaBusy = "true";
  try {
    (await build()).forEach((children, k) => show(panels[k], children));
    drawn.set(panels[0], key);
  } catch (error) {
    for (const panel of panels) show(panel, [notice(error.message, "bad")]);
  }
  for (const panel of panels) $(panel).ariaBusy = "false";
}

async function forecastPanels(series, fitting) {
  if (!series.loads) return [[note("This series has no load readings yet. Add some to get a forecast.")], [note("No forecast yet.")]];
  const perDay = 1440 / MINUTES[series.step ?? "PT1H"];
  const days = Number(controls.days.value);
  const asked = { horizon: days * perDay, level: controls.level.value, temperature_shift: controls.shift.value };
  const back = perDay === 1 ? 42 : Math.max(days, innerWidth < 700 ? 1 : 4);
  const [recent, forecast] = await Promise.all([
    api(`/series/${id}/recent?days=${back}`),
    series.model_version && api(`${path}/forecast?${query({ ...asked, components: true, quantile: [0.25, 0.75] })}`),
  ]);
  $("download").href = `${path}/forecast?${query({ ...asked, format: "csv" })}`;
  const waiting = fitting ? "The first model is being fitted…" : "There is no model yet. It takes two days of load, then a refit.";
  return [
    [!forecast && notice(waiting), ...forecastView(series, recent, forecast, asked.level)],
    forecast ? componentsView(series, forecast) : [note("No forecast yet.")],
  ];
}

async function modelPanels(series) {
  if (!series.model_version) return [0, 1, 2].map(() => [note("No model yet.")]);
  const hour = $("hour").value;
  const [response, model] = await Promise.all([
    api(`/series/${id}/response?hour=${hour}`),
    api(`${path}/model?time=${hour.padStart(2, "0")}:00`),
  ]);
  return [responseView(series, response), thetaView(model), residualsView(model)];
}

function suggestBacktest(series) {
  const fields = $("run-backtest")?.elements;
  if (!fields || fields.to.value || !series.loads) return;
  const [first, last] = [series.first_load, series.last_load].map((stamp) => Date.parse(stamp.slice(0, 10)));
  const date = (time) => new Date(time).toISOString().slice(0, 10);
  fields.to.value = date(last - 864e5);
  fields.from.value = date(Math.min(last - 864e5, Math.max(last - 28 * 864e5, (first + last) / 2 + 864e5)));
}

/** Send a change, show in `panel` why it was refused, and refresh. */
async function act(panel, route, method, json) {
  try {
    await api(path + route, { method, json });
    again();
  } catch (error) {
    $(panel).prepend(notice(error.message, "bad"));
  }
}

const pin = (version) => act("models", "/pin", version ? "PUT" : "DELETE", version && { version });

async function refresh() {
  const [series, { jobs }] = await Promise.all([api(path), api(`${path}/jobs?limit=200`)]);
  const active = jobs.filter((job) => ["refit", "backtest"].includes(job.kind) && !job.ended_at);
  const fitting = active.some((job) => job.kind === "refit");
  const backtest = jobs.find((job) => job.kind === "backtest");
  const { revision, model_version: version } = series;
  const chosen = [...new FormData($("controls")).values()];
  $("download").hidden = !version;
  if ($("refit")) Object.assign($("refit"), { disabled: fitting, textContent: fitting ? "Fitting…" : "Refit now" });
  suggestBacktest(series);
  await Promise.all([
    update(["forecast", "components"], [revision, chosen, !version && fitting], () => forecastPanels(series, fitting)),
    update(["response", "theta", "residuals"], [version, $("hour").value], () => modelPanels(series)),
    update(["accuracy"], [revision], async () => [accuracyView(series, await api(`${path}/accuracy?points=true`))]),
    update(["backtest"], [backtest], () => [backtestView(series, backtest)]),
    update(["models"], [revision], async () => [modelsView(series, await api(`${path}/models?limit=10`), mayWrite === "1" && pin)]),
    update(["jobs"], jobs, () => [jobsView(series, jobs)]),
  ]);
  return active.length ? 500 : undefined;
}

const again = keepFresh(refresh);

$("controls").addEventListener("input", () => ($("degrees").textContent = controls.shift.value));
$("controls").addEventListener("change", again);
$("hour").addEventListener("change", again);
$("refit")?.addEventListener("click", () => act("models", "/refit", "POST"));
$("run-backtest")?.addEventListener("submit", (event) => {
  event.preventDefault();
  act("backtest", "/backtests", "POST", Object.fromEntries(new FormData(event.target)));
});
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
  drawn.clear();
  again();
});
