// The readings as they were sent, what is wrong with them, and what a person has said of them.

import { api, query } from "../api.js";
import { around, band, chart, colour, edges, line } from "../charts.js";
import { $, addDays, amount, badge, el, note, notice, seconds, spanName, stepSeconds, table } from "../dom.js";
import { action, onSubmit, spanFields } from "../forms.js";
import { mayWrite, path, seriesPage, update } from "../panels.js";

const SHOWN_ROWS = 50;
const REASONS = {
  spike: "Spike", sentinel: "Code for no reading", zero: "Zeros", stuck: "Stuck", impossible: "Impossible",
  one_off: "One-off", catch_up: "Catching up", unit: "Wrong unit", sign: "Flipped sign",
  running_total: "Running total", error_code: "Error code",
};
const MARKS = {
  exclusions: { label: "Excluded", tone: "warm", done: "Excluded: those readings are kept out of fits and forecasts." },
  acceptances: { label: "Accepted", tone: "green", done: "Accepted: those readings count as real." },
  events: { label: "Event", tone: "violet", done: "Named. The model learns one effect for all spans of that name." },
};
const controls = $("controls").elements;
const span = mayWrite && spanFields($("mark"));
const timesOf = ({ start, end }) => [start, end].map(seconds);
const labelOf = (finding) => (finding.reason ? (REASONS[finding.reason] ?? finding.reason) : "Gap");

function readingsChart(series, drawn, name, findings, marks) {
  const times = drawn.starts.map(seconds);
  const length = drawn.steps * stepSeconds(series);
  const isLoad = name === "load";
  const ours = findings.filter((each) => each.name === name);
  const flags = ours.filter((each) => each.reason).map(timesOf);
  const flagged = times.map((time) => flags.some(([start, end]) => start < time + length && time < end));
  // A faulty reading may be far off, and must not flatten the others.
  const sound = (isLoad ? [drawn.lowest, drawn.highest] : [drawn[name]]).map((values) => values.filter((_, k) => !flagged[k]));
  const [low, high] = around(...sound)();
  const near = (value) => Math.max(Math.min(0, 2 * low - high), Math.min(value, 3 * high - 2 * low));
  const dots = times.flatMap((time, k) => (flagged[k] && drawn[name][k] !== null ? [[time, near(drawn[name][k])]] : []));
  const thinned = isLoad && drawn.steps > 1;
  return chart({
    title: `The ${name}, with its flagged readings, gaps and marked spans`,
    zone: series.timezone,
    y: isLoad ? `Load, ${series.unit}` : "°C",
    height: isLoad ? 300 : 130,
    data: [times, ...(thinned ? [drawn.lowest, drawn.highest] : []), drawn[name]],
    series: [...(thinned ? edges("Range", "muted", "50") : []), line(isLoad ? "Load" : "Temperature", isLoad ? "text" : "warm", { width: 1.2 })],
    bands: thinned ? [band(1, "muted", "50")] : [],
    range: around(...sound, dots.map(([, value]) => value)),
    draw(pen) {
      const spans = [...ours.map((each) => [timesOf(each), each.reason ? "red" : "muted", labelOf(each)])];
      for (const each of isLoad ? marks : []) spans.push([timesOf(each), MARKS[each.kind].tone, each.name ?? MARKS[each.kind].label]);
      for (const each of spans.sort(([a], [b]) => a[0] - b[0])) pen.span(...each);
      for (const dot of dots) pen.dot(...dot, colour("red"), 2.5);
    },
    select: span && ((first, last) => span.set(series.timezone, [times[first], times[last + 1] ?? times[last] + length])),
  });
}

function findingsView(series, findings, more) {
  if (!findings.length) return [note("Nothing is flagged or missing in these days.")];
  const pick = (each) => async () => {
    span.set(series.timezone, timesOf(each));
    $("mark").elements.text.focus();
  };
  const row = (each) => [
    badge(labelOf(each), each.reason ? "bad" : ""),
    el("span", {}, spanName(each, series.timezone), el("small", {}, `${amount(each.steps)} ${each.name} reading${each.steps > 1 ? "s" : ""}`)),
    mayWrite ? action("Select", spanName(each, series.timezone), pick(each)) : "",
  ];
  return [
    table(["What", "When", ""], findings.toReversed().slice(0, SHOWN_ROWS).map(row)),
    (more || findings.length > SHOWN_ROWS) && note("There are more: show fewer days to list them all."),
    note("Flagged readings stay stored, but are kept out of fits and forecasts."),
  ];
}

function markedView(series, marks) {
  if (!marks.length) return [];
  const row = (each) => {
    const [when, withdraw] = [spanName(each, series.timezone), () => api(`${path}/${each.kind}/${each.id}`, { method: "DELETE" }).then(again)];
    return [badge(MARKS[each.kind].label), el("span", {}, when, el("small", {}, each.name ?? each.reason)), mayWrite ? action("Withdraw", when, withdraw) : ""];
  };
  return [table(["As", "When and why", ""], marks.toSorted((a, b) => seconds(b.start) - seconds(a.start)).map(row))];
}

async function panels(series) {
  const lists = Object.keys(MARKS).map(async (kind) => {
    const found = await api(`${path}/${kind}${kind === "events" ? "?limit=1000" : ""}`);
    return found[kind].map((each) => ({ ...each, kind }));
  });
  const marks = (await Promise.all(lists)).flat();
  $("event-names")?.replaceChildren(...[...new Set(marks.flatMap((each) => each.name ?? []))].map((name) => new Option(name)));
  if (!series.loads) return [[note("This series has no load readings yet.")], [], markedView(series, marks)];
  const end = addDays(controls.last.value, 1);
  const start = [addDays(end, -controls.days.value), series.first_load.slice(0, 10)].sort()[1];
  const days = query({ start: `${[start, end].sort()[0]}T00:00`, end: `${end}T00:00` });
  const [drawn, quality] = await Promise.all([api(`${path}/chart?${days}&points=3000`), api(`${path}/quality?${days}`)]);
  const names = ["load", "temperature"].filter((name) => drawn[name].some((value) => value !== null));
  // A series without temperatures has no gap in them worth listing.
  const gaps = quality.gaps.filter((each) => each.name !== "temperature" || names.includes(each.name));
  const findings = [...quality.flags, ...gaps].sort((a, b) => seconds(a.start) - seconds(b.start));
  return [
    [
      ...names.map((name) => readingsChart(series, drawn, name, findings, marks)),
      !names.length && note("These days have no readings."),
      ...(series.screening?.warnings ?? []).map((text) => notice(text)),
    ],
    findingsView(series, findings, quality.next),
    markedView(series, marks),
  ];
}

const again = seriesPage((series) => {
  controls.last.value ||= series.last_load?.slice(0, 10) ?? "";
  return update(["readings", "findings", "marked"], [series.revision, [...new FormData($("controls"))]], () => panels(series));
});

$("controls").addEventListener("change", again);
$("controls").addEventListener("submit", (event) => event.preventDefault());

onSubmit(
  $("mark"),
  async ({ text }, kind) => {
    await api(`${path}/${kind}`, { method: "POST", json: { ...span.get(), [kind === "events" ? "name" : "reason"]: text } }).catch((error) => {
      const nameless = kind === "events" && !text.trim();
      throw nameless ? Object.assign(error, { errors: [{ field: "text", detail: "give the event a name" }] }) : error;
    });
    await again();
    return MARKS[kind].done;
  },
  { name: "text", reason: "text", invalid_span: "end" },
);
