import { $ } from "./dom.js";

export function query(values) {
  const pairs = Object.entries(values).flatMap(([name, value]) => [value].flat().map((v) => [name, v]));
  return new URLSearchParams(pairs);
}

/** The reply's JSON; a problem becomes an Error with its detail, `code` and `errors`. */
export async function api(path, { method = "GET", json, body } = {}) {
  const headers = json ? { "Content-Type": "application/json" } : {};
  const reply = await fetch(path, { method, headers, body: json ? JSON.stringify(json) : body });
  if (reply.status === 401) location.assign(`/sign-in?next=${encodeURIComponent(location.pathname)}`);
  const content = reply.status === 204 ? null : await reply.json();
  if (!reply.ok) throw Object.assign(new Error(content.detail), { code: content.code, errors: content.errors });
  return content;
}

/** Every item under `key`, from all the pages of a list. */
export async function listAll(path, key, values) {
  const found = [];
  for (let more = true; more; ) {
    const page = await api(`${path}?${query({ ...values, offset: found.length })}`);
    found.push(...page[key]);
    more = page.next !== null;
  }
  return found;
}

/** Call `work` now and then again after each pause that it asks for, while the page is in view. */
export function keepFresh(work, usualPause = 10_000) {
  let timer;
  let latest = Promise.resolve();
  const round = async () => {
    let pause;
    try {
      if (!document.hidden) pause = await work();
      $("offline").hidden = true;
    } catch {
      $("offline").hidden = false;
    }
    clearTimeout(timer);
    timer = setTimeout(again, pause ?? usualPause);
  };
  const again = () => (latest = latest.then(round));
  document.addEventListener("visibilitychange", again);
  again();
  return again;
}
