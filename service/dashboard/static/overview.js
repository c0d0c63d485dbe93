import { keepFresh } from "./api.js";
import { $ } from "./dom.js";

let justLoaded = true;

async function refresh() {
  if (justLoaded) return void (justLoaded = false);
  const reply = await fetch(location.href);
  if (reply.redirected) return location.assign(reply.url);
  const fresh = new DOMParser().parseFromString(await reply.text(), "text/html").getElementById("list");
  if (fresh.innerHTML === $("list").innerHTML) return;
  const focused = $("list").contains(document.activeElement) && document.activeElement.href;
  $("list").replaceWith(fresh);
  [...fresh.querySelectorAll("a")].find((link) => link.href === focused)?.focus();
}

const again = keepFresh(refresh, 15_000);
let typing;
document.querySelector("[name=search]").addEventListener("input", ({ target }) => {
  history.replaceState(null, "", `/?${new URLSearchParams({ search: target.value })}`);
  clearTimeout(typing);
  typing = setTimeout(again, 250);
});
