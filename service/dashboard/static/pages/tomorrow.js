// One day: look at it, adjust it, publish it.

import { api, query } from "../api.js";
import { $, addDays, dayName, local, note, readable, seconds } from "../dom.js";
import { action, onSubmit, spanFields } from "../forms.js";
import { mayWrite, path, seriesId, seriesPage, update } from "../panels.js";
import { adjustmentsView, dayView, publicationsView, valuesView } from "../views/day.js";

const LATEST_DAYS = 62; // that readings may come late
const controls = $("controls").elements;
const span = mayWrite && spanFields($("adjust"));
let spannedDay, unit;

/** Tomorrow; but for readings that ended long ago, the day after them. */
function firstDay(series, tomorrow) {
  const last = series.last_load?.slice(0, 10);
  return last && (addDays(last, LATEST_DAYS) < tomorrow || last >= tomorrow) ? addDays(last, 1) : tomorrow;
}

async function dayPanel(series, day) {
  if (!series.model_version || !series.loads) return [[note("There is no model yet. The first one needs a day of load readings.")], []];
  const above = controls.above.value;
  const [forecast, scenarios, like] = await Promise.all([
    api(`${path}/forecast?day=${day}`),
    api(`${path}/scenarios?${query({ day, count: 500, above: above || [] })}`),
    controls.like.checked ? api(`${path}/like-days?day=${day}`) : { days: [] },
  ]);
  const select = span && ((times) => span.set(series.timezone, times));
  if (select && spannedDay !== day) select([forecast.points[0].start, forecast.points.at(-1).end].map(seconds));
  spannedDay = day;
  return [dayView(series, { forecast, scenarios, like, showPaths: controls.paths.checked, above, select }), valuesView(series, forecast)];
}

async function adjustmentsPanel(series, day) {
  const { adjustments } = await api(`${path}/adjustments?limit=1000`);
  const ours = adjustments.filter(({ start, end }) => start.slice(0, 10) <= day && end.slice(0, 16) > `${day}T00:00`);
  const withdraw = ({ id, reason }) => action("Withdraw", reason, () => api(`${path}/adjustments/${id}`, { method: "DELETE" }).then(again));
  return [ours.length ? adjustmentsView(series, ours, mayWrite ? withdraw : undefined) : note("This day has no adjustments.")];
}

const showUnit = () => ($("how-much").textContent = $("adjust").elements.how.value === "percent" ? "%" : unit);

const again = seriesPage(async (series) => {
  const tomorrow = addDays(local(Date.now() / 1000, series.timezone).slice(0, 10), 1);
  const day = (controls.day.value ||= firstDay(series, tomorrow));
  $("day-title").textContent = `${day === tomorrow ? "Tomorrow, " : ""}${dayName(day)}`;
  Object.assign($("download"), { href: `${path}/forecast?day=${day}&format=csv`, hidden: !series.model_version });
  const [{ publications: ours }, totals] = await Promise.all([api(`${path}/publications?day=${day}&limit=50`), api(`/v1/overview?total_of=${seriesId}&limit=1`)]);
  document.querySelector(".unit").textContent = unit = series.unit;
  if (mayWrite) showUnit();
  if (mayWrite) $("in-a-tree").hidden = !series.parts.length && !totals.count;
  await Promise.all([
    update(["day", "values"], [series.revision, [...new FormData($("controls"))]], () => dayPanel(series, day)),
    update("adjustments", [series.revision, day], () => adjustmentsPanel(series, day)),
    update("publications", ours.map((each) => each.id), () => [
      ours.length ? publicationsView(series, ours) : note("Not published yet. Publishing stores its forecast for good, and calls the webhooks."),
    ]),
  ]);
});

$("controls").addEventListener("change", again);
$("controls").addEventListener("submit", (event) => event.preventDefault());
$("adjust")?.addEventListener("change", showUnit);

onSubmit(
  $("adjust"),
  async ({ how, value, reason }) => {
    const change = how === "percent" ? { scale: 1 + value / 100 } : { [how]: Number(value) };
    const request = { method: "POST", json: { ...span.get(), ...change, reason } };
    const { warnings } = await api(`${path}/adjustments?dry_run=true`, request);
    if (warnings.length && !confirm(`${readable(warnings.join(" "))}\n\nAdjust it all the same?`)) return "Nothing was changed.";
    await api(`${path}/adjustments`, request);
    $("adjust").elements.value.value = $("adjust").elements.reason.value = "";
    await again();
    return "Adjusted. Publish to pass it on.";
  },
  { add: "value", scale: "value", set: "value", invalid_span: "end" },
);

onSubmit($("publish"), async ({ reconciled }) => {
  const json = { day: controls.day.value, reconciled: Boolean(reconciled) };
  const { points } = await api(`${path}/forecast?day=${json.day}`);
  const question = "An adjustment puts this forecast far from what is plausible. A publication cannot be withdrawn.\n\nPublish it all the same?";
  if (points.some(({ flags }) => flags.includes("implausible")) && !confirm(question)) return "Nothing was published.";
  const { revision } = await api(`${path}/publications`, { method: "POST", json });
  await again();
  return `Published as revision ${revision}.`;
});
