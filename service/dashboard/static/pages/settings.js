// A series' settings, or those of a new one. Only what was edited is sent.

import { api } from "../api.js";
import { offerCalendars } from "../calendars.js";
import { $, listed, notice } from "../dom.js";
import { onSubmit } from "../forms.js";
import { path, seriesId, seriesPage, update } from "../panels.js";

const LISTS = ["parts", "inputs", "extra_holidays", "extra_working_days"];
const NUMBERS = ["floor", "keep_models"];
// The field that each refusal, or each of the API's names, is about.
const FIELDS = {
  location: "latitude", limits: "upper", model: "kind", step_is_fixed: "step", series_exists: "id",
  unknown_part: "parts", parts_cycle: "parts", part_counted_twice: "parts", parts_differ: "parts", out_of_scope: "parts",
};
const form = $("settings");
const { elements } = form;
const countries = await offerCalendars(elements.timezone, elements.country, !seriesId);
let shown = {};

function offerRegions() {
  const regions = countries[elements.country.value] ?? [];
  elements.subdivision.replaceChildren(new Option("The whole country", ""), ...regions.map((code) => new Option(code)));
}

function fill(series) {
  const weekend = series.weekend && (series.weekend.join(",") || "none");
  const { upper, lower, probability } = series.limits ?? {};
  const limits = { upper, lower, probability: probability && Number((100 * probability).toFixed(6)) };
  const values = { ...series, ...limits, ...{ latitude: null, longitude: null, ...series.location }, kind: series.model.kind, weekend };
  for (const field of [...elements].filter((each) => each.name in values)) {
    const text = [values[field.name] ?? ""].flat().join(", ");
    if (field.options && ![...field.options].some((option) => option.value === text)) field.add(new Option(text));
    field.value = text;
    if (field.name === "country") offerRegions();
  }
  shown = Object.fromEntries(new FormData(form));
}

function settingsOf(values) {
  const settings = {};
  for (const [name, text] of Object.entries(values).filter(([name, text]) => text !== (shown[name] ?? ""))) {
    if (name === "latitude" || name === "longitude") {
      const [latitude, longitude] = [values.latitude, values.longitude].map((each) => (each ? Number(each) : null));
      settings.location = latitude === null && longitude === null ? null : { latitude, longitude };
    } else if (["upper", "lower", "probability"].includes(name)) {
      const [upper, lower] = [values.upper, values.lower].map((each) => (each ? Number(each) : null));
      settings.limits = upper === null && lower === null ? null : { upper, lower, probability: Number(values.probability || 10) / 100 };
    } else if (name === "kind") {
      settings.model = { kind: text };
    } else if (name === "weekend" && text) {
      settings.weekend = text === "none" ? [] : listed(text);
    } else {
      settings[name] = !text ? null : LISTS.includes(name) ? listed(text) : NUMBERS.includes(name) ? Number(text) : text;
    }
  }
  return settings;
}

async function create({ id, ...values }) {
  const route = `/v1/series/${id}`;
  // PUT would replace its settings.
  const { errors } = await api(`/v1/forecasts?series=${id}`);
  if (errors[id]?.code !== "series_not_found") {
    throw Object.assign(new Error(errors[id]?.status === 403 ? errors[id].detail : "That id is taken: give another."), { code: "series_exists" });
  }
  await api(route, { method: "PUT", json: { ...settingsOf(values), refit_every: values.refit_every || null } });
  location.assign(`/series/${id}`);
}

async function save(values) {
  fill(await api(path, { method: "PATCH", json: settingsOf(values) }));
  await again();
  return "Saved.";
}

offerRegions();
for (const name of ["change", "suggested"]) elements.country.addEventListener(name, offerRegions);
if (seriesId) fill(await api(path));
const again = seriesId && seriesPage((series) => update("warnings", series.warnings, () => series.warnings.map((text) => notice(text))));
form.ariaBusy = "false";
onSubmit(form, seriesId ? save : create, FIELDS);
