// What keeps a series going: schedules, webhooks, model versions and jobs.

import { api } from "../api.js";
import { $, amount, badge, el, link, moment, note, notice, percent, shownOnce, table } from "../dom.js";
import { action, onSubmit } from "../forms.js";
import { mayWrite, path, seriesPage, show, update } from "../panels.js";

const SHOWN_JOBS = 8;
const SHOWN_DELIVERIES = 5;
const JOBS = { refit: "Refit", backtest: "Backtest", publish: "Publish", deliver: "Webhook", weather: "Weather", score: "Score" };
const EVENTS = { "forecast.published": "every publication", "limit.expected": "new limit alerts" };
const TONES = { done: "good", delivered: "good", failed: "bad", running: "warn", pending: "warn" };
let shownModels = 10;

const send = (route, method, json) => api(path + route, { method, json }).then(async (reply) => (await again(), reply));
const button = (...parts) => (mayWrite ? action(...parts) : "");

/** From the schedules as they now are, so that someone else's change is not undone. */
async function changeSchedules(change) {
  const { schedules } = await api(path);
  await send("", "PATCH", { schedules: change(schedules) });
}

function schedulesView({ schedules }) {
  if (!schedules.length) return [note("There are no schedules, so a forecast is published only when someone asks.")];
  const row = (each) => {
    const when = each.at ? `Every day at ${each.at}` : "After each reading";
    const what = `${each.day ?? `the next ${each.horizon}${each.horizon === 1 ? " step" : each.horizon > 1 ? " steps" : ""}`}${each.reconciled ? ", reconciled" : ""}`;
    const remove = () => changeSchedules((all) => all.filter((other) => JSON.stringify(other) !== JSON.stringify(each)));
    return [when, what, percent(100 * each.level), button("Remove", `${when}: ${what}`, remove)];
  };
  return [table(["When", "Publishes", "Interval", ""], schedules.map(row))];
}

function webhookView(series, { id, url, events, disabled, deliveries }) {
  const remove = () => send(`/webhooks/${id}`, "DELETE");
  const row = ({ state, attempts }) => {
    const last = attempts.at(-1);
    return [badge(state, TONES[state]), last ? moment(last.at, series.timezone) : "–", attempts.length, last?.error ?? last?.status ?? ""];
  };
  return el(
    "div",
    { className: "stack" },
    el("div", { className: "heading" }, el("strong", {}, url), button("Remove", url, remove, `Stop calling ${url}?`)),
    note(`It is called for ${events.map((each) => EVENTS[each]).join(" and ")}.`),
    disabled && notice("The address answered that it is gone, so it is no longer called. Remove it, and add it again.", "bad"),
    deliveries.length ? table(["Delivery", "Last tried", "Tries", "Answer"], deliveries.map(row)) : note("Nothing has been delivered yet."),
  );
}

async function modelsView(series) {
  const { models, next } = await api(`${path}/models?limit=${shownModels}`);
  const row = ({ version, kind, n, fitted_at: at }) => {
    const inUse = version === series.model_version;
    const pin = !inUse || !series.pinned
      ? button("Pin", `version ${version}`, () => send("/pin", "PUT", { version }))
      : button("Unpin", `version ${version}`, () => send("/pin", "DELETE"));
    const state = inUse ? badge(series.pinned ? "Pinned" : "In use", "good") : "";
    const file = link(`${version}: ${kind}`, `${path}/model/file?version=${version}`, { title: "Download" });
    return [el("div", {}, file, el("small", {}, `${moment(at, series.timezone)}, on ${amount(n)} readings`)), state, pin];
  };
  const older = async () => ((shownModels = Math.min(4 * shownModels, 1000)), again());
  return [
    series.refit_error !== null && notice(`The last refit failed: ${series.refit_error}`, "bad"),
    models.length ? table(["Version", "State", ""], models.map(row)) : note("No model has been fitted yet."),
    next !== null && shownModels < 1000 && el("p", {}, action("Show older", "versions", older)),
  ];
}

function jobsView(series, jobs) {
  if (!jobs.length) return [note("No jobs yet.")];
  const row = (job) => [
    JOBS[job.kind] ?? job.kind,
    badge(job.state, TONES[job.state]),
    moment(job.ended_at ?? job.due_at ?? job.created_at, series.timezone),
    job.error ?? "",
  ];
  return [table(["Job", "State", "When", "Error"], jobs.slice(0, SHOWN_JOBS).map(row))];
}

const again = seriesPage(async (series) => {
  const [{ jobs }, { webhooks }] = await Promise.all([api(`${path}/jobs`), api(`${path}/webhooks`)]);
  const withDeliveries = async (each) => ({ ...each, ...(await api(`${path}/webhooks/${each.id}/deliveries?limit=${SHOWN_DELIVERIES}`)) });
  const hooks = await Promise.all(webhooks.map(withDeliveries));
  const fitting = jobs.some((job) => job.kind === "refit" && !job.ended_at);
  if (mayWrite) [$("has-parts").hidden, $("refit").querySelector("output").value] = [!series.parts.length, fitting ? "Fitting…" : ""];
  await Promise.all([
    update("schedules", series.schedules, () => schedulesView(series)),
    update("webhooks", hooks, () => (hooks.length ? hooks.map((each) => webhookView(series, each)) : [note("There are no webhooks. One can be called for every publication, or for new limit alerts.")])),
    update("models", [series.revision, shownModels], () => modelsView(series)),
    update("jobs", jobs, () => jobsView(series, jobs)),
  ]);
  const delivering = hooks.some(({ deliveries }) => deliveries.some((each) => !each.attempts.length && each.state === "pending"));
  return fitting || delivering ? 700 : undefined;
});

function showWhatApplies() {
  const { when, at, day, horizon } = $("add-schedule").elements;
  for (const [input, applies] of [[at, when.value === "at"], [horizon, !day.value]]) {
    input.disabled = input.closest(".field").hidden = !applies;
  }
}

if (mayWrite) showWhatApplies();
$("add-schedule")?.addEventListener("change", showWhatApplies);
onSubmit(
  $("add-schedule"),
  ({ at, day, horizon, level, reconciled }) => {
    const when = at ? { at } : { after: "reading" };
    const what = day ? { day } : { horizon: Number(horizon) };
    return changeSchedules((all) => [...all, { ...when, ...what, level: Number(level), reconciled: Boolean(reconciled) }]);
  },
);
onSubmit(
  $("add-webhook"),
  async ({ url, events }) => {
    const { secret } = await send("/webhooks", "POST", { url, events: events.split(",") });
    $("add-webhook").reset();
    show("secret", shownOnce("The secret that signs its calls", secret));
  },
  { host_not_allowed: "url", invalid_url: "url" },
);
onSubmit($("refit"), () => send("/refit", "POST").then(() => "Fitting…"));
