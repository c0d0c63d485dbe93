// What was published against what happened.

import { api } from "../api.js";
import { $, addDays, seconds } from "../dom.js";
import { onSubmit } from "../forms.js";
import { path, seriesPage, update } from "../panels.js";
import { adjustmentsView } from "../views/day.js";
import { accuracyView, backtestView, helpedView, limitsView, weatherView } from "../views/record.js";

const SHOWN_ROWS = 8;

async function scorePanels(series, days) {
  const [accuracy, { adjustments }] = await Promise.all([api(`${path}/accuracy?points=true&days=${days}`), api(`${path}/adjustments?limit=1000`)]);
  const past = adjustments.filter(({ start, end }) => seconds(start) < seconds(accuracy.end) && seconds(end) > seconds(accuracy.start));
  const listed = accuracy.adjustments && past.length > 0 && adjustmentsView(series, past.slice(0, SHOWN_ROWS));
  return [accuracyView(series, accuracy), [...helpedView(series, accuracy.adjustments), listed], limitsView(accuracy.scores.n && accuracy.limits)];
}

/** Up to four weeks, within the later half of the readings. */
function suggestBacktest(series) {
  const fields = $("run-backtest")?.elements;
  if (!fields || fields.to.value || !series.loads) return;
  const [first, last] = [series.first_load, series.last_load].map((stamp) => stamp.slice(0, 10));
  const half = Math.floor((Date.parse(last) - Date.parse(first)) / 864e5 / 2);
  fields.to.value = addDays(last, -1);
  fields.from.value = addDays(last, -Math.max(Math.min(half - 1, 28), 1));
}

const again = seriesPage(async (series) => {
  const days = $("controls").elements.days.value;
  const backtest = (await api(`${path}/jobs?limit=400`)).jobs.find((job) => job.kind === "backtest");
  suggestBacktest(series);
  await Promise.all([
    update(["accuracy", "adjustments", "limits"], [series.revision, days], () => scorePanels(series, days)),
    update("weather", [series.revision, days], async () => weatherView(series, await api(`${path}/weather/accuracy?days=${days}`))),
    update("backtest", [backtest], () => backtestView(series, backtest)),
  ]);
  return backtest && !backtest.ended_at ? 500 : undefined;
});

$("controls").addEventListener("change", again);
onSubmit($("run-backtest"), async (json) => {
  await api(`${path}/backtests`, { method: "POST", json });
  await again();
});
