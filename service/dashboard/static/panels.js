// Parts of a page that are drawn again only when what they show has changed.

import { api, keepFresh } from "./api.js";
import { $, notice } from "./dom.js";

export const mayWrite = document.body.dataset.mayWrite === "1";
export const seriesId = $("series")?.dataset.id;
export const path = `/v1/series/${seriesId}`;

const drawn = new Map();
const nameOf = (node) => node.ariaLabel ?? node.textContent;

/** The keyboard keeps its place, on the control of the same name or else on the panel. */
export function show(id, children) {
  const panel = $(id);
  const focused = panel.contains(document.activeElement) && nameOf(document.activeElement);
  panel.replaceChildren(...children.filter(Boolean));
  if (focused === false) return;
  panel.tabIndex = -1;
  ([...panel.querySelectorAll("a, button, summary")].find((each) => nameOf(each) === focused) ?? panel).focus();
}

/** `build` gives a panel's children, or a list of them for a list of panels. It runs if `state` is new. */
export async function update(which, state, build) {
  const panels = [which].flat();
  const key = JSON.stringify(state);
  if (drawn.get(panels[0]) === key) return;
  for (const panel of panels) $(panel).ariaBusy = "true";
  try {
    const built = await build();
    (Array.isArray(which) ? built : [built]).forEach((children, k) => show(panels[k], children));
    drawn.set(panels[0], key);
  } catch (error) {
    drawn.delete(panels[0]);
    for (const panel of panels) show(panel, [notice(error.message, "bad")]);
  }
  for (const panel of panels) $(panel).ariaBusy = "false";
}

/** Keep a page drawn, in the present colours. Gives a function that refreshes it now. */
export function keepDrawn(refresh) {
  const again = keepFresh(refresh);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
    drawn.clear();
    again();
  });
  return again;
}

/** The same for a page of a series, which `refresh` is given. */
export function seriesPage(refresh) {
  return keepDrawn(async () => {
    const series = await api(path);
    $("about").textContent = [series.description, `${series.timezone} time`].filter(Boolean).join(" · ");
    return refresh(series);
  });
}
