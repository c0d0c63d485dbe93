import { api, query } from "../api.js";
import { offerCalendars } from "../calendars.js";
import { chart, line } from "../charts.js";
import { $, amount, definitions, moment, note, notice, seconds, table } from "../dom.js";
import { questionView } from "../views/question.js";

const form = $("upload");
const { elements } = form;
const COLUMNS = ["load_column", "temperature_column", "time_column"];
const NONE = "\0";
const BAD_ID = "Give a series id of letters, digits, dots, dashes and underscores.";
const calendarsOffered = offerCalendars(elements.series_timezone, elements.country);
let previews = 0;
let existing = null;
let unitIsChosen = false;
let previewed = Promise.resolve(false); // whether the file can be stored as the form now stands

const fields = (name) => [...form.querySelectorAll(`[name="${CSS.escape(name)}"]`)];

function fileOptions() {
  const options = {};
  for (const { name, value } of $("options").elements) {
    if (value) (options[name] ??= []).push(value === NONE ? "" : value);
  }
  return options;
}

function offer(name, choices) {
  const optional = name === "load_column" || name === "temperature_column";
  for (const select of fields(name).filter((field) => field.options)) {
    const offered = new Set([...select.options].map((option) => option.value));
    for (const choice of [...choices, ...(optional ? [NONE] : [])].filter((each) => !offered.has(each))) {
      select.add(new Option(choice === NONE ? "None" : choice, choice));
    }
  }
}

function answer(name, value) {
  offer(name, [value]);
  fields(name)[0].value = value;
  preview();
}

function askAbout(found) {
  const labelOf = (name, value) => [...(fields(name)[0]?.options ?? [])].find((each) => each.value === value)?.text ?? value;
  const { name, choices, needsFields, view } = questionView(found, labelOf, answer);
  const [field] = name ? fields(name) : [];
  if (field && needsFields) {
    offer(name, choices);
    $("more").open = true;
    field.setAttribute("aria-invalid", "true");
    view.push(note(`Answer this under “${field.parentElement.firstChild.textContent.trim()}”.`));
  }
  return view;
}

function drawn(sent, stored, name, unit, zone) {
  const has = (values) => values?.some((value) => value !== null);
  if (!has(sent?.[name])) return null;
  const both = has(stored?.[name]);
  return chart({
    title: `The file's ${name}${both ? ", over what is stored" : ""}`,
    zone,
    y: unit,
    height: name === "load" ? 240 : 140,
    data: [sent.starts.map(seconds), ...(both ? [stored[name]] : []), sent[name]],
    series: [
      ...(both ? [line("Stored", "muted", { width: 2.5 })] : []),
      line(`The file’s ${name}`, name === "load" ? "accent" : "warm", { width: 1.2, points: { size: 4 } }),
    ],
  });
}

function describe({ file, warnings, sent, stored, replaced, issued_at: issuedAt }) {
  for (const name of COLUMNS) offer(name, file.header);
  const zone = existing?.timezone ?? elements.series_timezone.value;
  const names = Object.keys(file.columns);
  const step = file.step ?? file.file_step;
  const units = { load: existing?.unit ?? elements.unit.value, temperature: "°C" };
  return [
    existing && note(`The series ${existing.id} exists, so this is added to it, under its settings.`),
    issuedAt && note(`The newest forecast counts as issued on ${moment(issuedAt, zone, true)}. A column issued_at can say when each was.`),
    replaced > 0 && notice(`${amount(replaced)} stored values would be replaced. The earlier ones stay on record.`),
    ...Object.entries(units).map(([name, unit]) => drawn(sent, stored, name, unit, zone)),
    sent?.steps > 1 && note(`Each point is the mean of ${sent.steps} steps.`),
    definitions("facts", [
      ["Format", file.format],
      ["Time", `${file.time_columns.join(" and ")}, marking the ${file.stamp} of each interval`, file.clock === "as stamped" ? "The timestamps state their own offset" : `On the clock of ${file.clock}`],
      ...names.map((name) => [name[0].toUpperCase() + name.slice(1), file.columns[name]]),
      ["Step", [...elements.step.options].find((option) => option.value === step)?.text ?? step ?? "Unknown"],
      ["Span", `${moment(file.start, zone, true)} to ${moment(file.end, zone, true)}`],
      ["Rows", `${amount(file.rows)} read, ${file.left_out_count} left out; ${file.gaps} steps missing`],
    ]),
    ...warnings.map((text) => notice(text)),
    table(
      ["First readings", ...names.map((name) => [name, units[name]].filter(Boolean).join(", "))],
      file.preview.map((row) => [moment(row.timestamp, zone, true), ...names.map((name) => row[name] ?? "–")]),
    ),
    ...file.left_out.slice(0, 3).map((each) => note(`Row ${each.row} is left out: ${each.detail}`)),
  ];
}

const holdsForecasts = () => elements.holds.value === "forecasts";

/** As the route `preview` gives it, which also tells of the series. */
async function read(file) {
  const series = `/v1/series/${encodeURIComponent(elements.series.value)}`;
  const own = { series_timezone: elements.series_timezone.value, unit: elements.unit.value, quantity: elements.quantity.value };
  const found = await api(`${series}/preview?${query({ ...own, step: elements.step.value || [], ...fileOptions() })}`, { method: "POST", body: file });
  if ((found.file?.header ?? found.first_rows[0])?.includes("issued_at")) elements.holds.value = "forecasts";
  if (!holdsForecasts()) return found;
  if (!found.series) throw new Error("Weather forecasts belong to a series that exists. Give its id, or upload its readings first.");
  return api(`${series}/weather?${query({ ...fileOptions(), dry_run: true })}`, { method: "POST", body: file }).then(
    (receipt) => ({ ...receipt, series: found.series }),
    ({ message, code, errors }) => ({ ...found, file: null, problem: { detail: message, code, errors: errors ?? [] } }),
  );
}

/** A new series takes the unit that its file states, unless someone has chosen another. */
function takesTheUnit(stated) {
  if (!stated || existing || unitIsChosen || elements.unit.value === stated) return false;
  elements.unit.value = stated;
  elements.quantity.value = /h$|hour/i.test(stated) ? "energy" : "power";
  return true;
}

async function show(file, ours) {
  await calendarsOffered;
  const sent = elements.series.checkValidity() ? read(file) : Promise.reject(new Error(BAD_ID));
  const found = await sent.catch((error) => ({ problem: { detail: error.message, errors: [] } }));
  if (ours !== previews) return previewed;
  existing = found.series ?? null;
  if (takesTheUnit(found.file?.load_unit)) return show(file, ours);
  $("settings").hidden = Boolean(existing);
  $("preview").replaceChildren(...(found.problem ? askAbout(found) : describe(found)).filter(Boolean));
  $("preview").ariaBusy = "false";
  $("status").textContent = "";
  $("confirm").disabled = !found.file;
  $("preview").querySelector("h3")?.focus();
  return Boolean(found.file);
}

/** The button stays as it is meanwhile: leaving a field by clicking on it must not lose the click. */
function preview() {
  const [file] = $("file").files;
  if (!file) return;
  $("preview").ariaBusy = "true";
  $("status").textContent = "Reading the file…";
  for (const field of elements) field.removeAttribute("aria-invalid");
  previewed = show(file, ++previews);
}

async function store() {
  const id = elements.series.value;
  const say = (text) => ($("status").textContent = text);
  const sent = { method: "POST", body: $("file").files[0] };
  if (holdsForecasts()) {
    await api(`/v1/series/${id}/weather?${query(fileOptions())}`, sent);
    return location.assign(`/series/${id}`);
  }
  if (!existing) {
    const given = ["country", "unit", "step", "quantity"].filter((name) => elements[name].value);
    const json = Object.fromEntries(given.map((name) => [name, elements[name].value]));
    json.timezone = elements.series_timezone.value;
    await api(`/v1/series/${id}`, { method: "PUT", json });
  }
  say("Storing the readings…");
  let { job } = await api(`/v1/series/${id}/observations?${query(fileOptions())}`, sent);
  while (job && !job.ended_at) {
    say("Fitting the model…");
    await new Promise((resolve) => setTimeout(resolve, 300));
    job = await api(`/v1/jobs/${job.id}`);
  }
  location.assign(`/series/${id}`);
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const seen = existing?.id;
  if (!(await previewed) || !$("progress").hidden) return;
  // The id was changed to that of another series, whose readings may be replaced: show that first.
  if (existing && existing.id !== seen) return void ($("status").textContent = "That series exists. Check the above, and confirm again.");
  $("confirm").disabled = true;
  $("progress").hidden = false;
  try {
    await store();
  } catch (error) {
    $("preview").prepend(notice(error.message, "bad"));
    $("status").textContent = "";
    $("confirm").disabled = false;
    $("progress").hidden = true;
  }
});

form.addEventListener("change", ({ target }) => {
  const [file] = $("file").files;
  if (target.id === "file" && file) {
    $("file-name").textContent = file.name;
    const stem = file.name.replace(/\..*/, "").replace(/[^A-Za-z0-9_-]+/g, "-").replace(/^[_-]+/, "");
    elements.series.value ||= stem.slice(0, 64) || "series";
    for (const select of [...COLUMNS, "where", "sheet"].flatMap(fields)) select.length = 1;
  }
  unitIsChosen ||= target.name === "unit" || target.name === "quantity";
  if (target.name !== "country") preview();
});

for (const name of ["dragenter", "dragleave", "drop"]) {
  $("drop").addEventListener(name, () => $("drop").classList.toggle("over", name === "dragenter"));
}
