import { api, listAll } from "../api.js";
import { $, listed, moment, note, shownOnce, table } from "../dom.js";
import { action, onSubmit } from "../forms.js";
import { keepDrawn, show, update } from "../panels.js";

function row({ id, name, series, access, created_at: at }) {
  const revoke = () => api(`/v1/keys/${id}`, { method: "DELETE" }).then(again);
  const question = `Revoke “${name}”? It stops working at once.`;
  return [name, series.join(", "), access === "read" ? "Only read" : "Read and write", moment(at, undefined, true), action("Revoke", name, revoke, question)];
}

const again = keepDrawn(async () => {
  const keys = await listAll("/v1/keys", "keys", { limit: 1000 });
  await update("keys", keys, () => [keys.length ? table(["Name", "Series", "It may", "Made", ""], keys.map(row)) : note("No keys have been made here.")]);
});

onSubmit($("add-key"), async (values) => {
  const { key } = await api("/v1/keys", { method: "POST", json: { ...values, series: listed(values.series) } });
  $("add-key").reset();
  show("secret", shownOnce("The key", key));
  await again();
});
