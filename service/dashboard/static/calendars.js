// The time zones and countries to pick from.

import { api } from "./api.js";

const regions = new Intl.DisplayNames("en", { type: "region" });

/** Fill the lists, and give each country's subdivisions. The zone starts as the browser's. */
export async function offerCalendars(zone, country) {
  const { timezones, countries } = await api("/v1/calendars");
  const own = Intl.DateTimeFormat().resolvedOptions().timeZone;
  zone.replaceChildren(...timezones.map((name) => new Option(name)));
  zone.value = timezones.includes(own) ? own : "UTC";
  const named = Object.keys(countries).map((code) => new Option(regions.of(code), code));
  country.replaceChildren(new Option("None", ""), ...named.sort((a, b) => a.text.localeCompare(b.text)));
  country.value = "";
  return countries;
}
