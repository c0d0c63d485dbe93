// What the model has learnt, in the member that carries the most weight.

import { api, query } from "../api.js";
import { $, note, stepSeconds } from "../dom.js";
import { path, seriesPage, update } from "../panels.js";
import { inputsView, membersView, residualsView, responseView, thetaView } from "../views/model.js";

const WITHOUT_EQUATION = ["pretrained", "interactions", "like days"];
const controls = $("controls").elements;

async function panels(series) {
  if (!series.model_version) return [[note("There is no model yet. The first one needs a day of load readings.")], [], [], [], []];
  const hour = controls.hour.value;
  const which = { time: `${hour.padStart(2, "0")}:00`, lead: controls.lead.value === "day" ? 86400 / stepSeconds(series) : 1 };
  const [response, usual] = await Promise.all([api(`${path}/model/response?hour=${hour}`), api(`${path}/model?${query(which)}`)]);
  const members = (usual.members ?? []).toSorted((a, b) => b.weight - a.weight);
  const shown = members.find(({ name }) => !WITHOUT_EQUATION.includes(name));
  const model = shown ? await api(`${path}/model?${query({ ...which, member: shown.name })}`) : usual;
  return [membersView(series, model, members), responseView(series, response), thetaView(model, members), residualsView(model), inputsView(series, model)];
}

const again = seriesPage((series) => {
  $("controls").hidden = series.step === "P1D" || !series.model_version;
  const state = [series.model_version, [...new FormData($("controls"))]];
  return update(["members", "response", "theta", "residuals", "inputs"], state, () => panels(series));
});

$("controls").addEventListener("change", again);
