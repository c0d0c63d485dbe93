// The time zones and countries to pick from.

import { api } from "./api.js";

const regions = new Intl.DisplayNames("en", { type: "region" });

/** Fill the lists, and give each country's subdivisions. The zone starts as the browser's.
 *  If `suggests`, the country follows the zone until someone picks one. */
export async function offerCalendars(zone, country, suggests = true) {
  const { timezones, countries, country_of: countryOf } = await api("/v1/calendars");
  const own = Intl.DateTimeFormat().resolvedOptions().timeZone;
  zone.replaceChildren(...timezones.map((name) => new Option(name)));
  zone.value = timezones.includes(own) ? own : "UTC";
  const named = Object.keys(countries).map((code) => new Option(regions.of(code), code));
  country.replaceChildren(new Option("None", ""), ...named.sort((a, b) => a.text.localeCompare(b.text)));
  const suggest = () => {
    if (!suggests) return;
    country.value = countryOf[zone.value] ?? "";
    country.dispatchEvent(new Event("suggested"));
  };
  country.value = "";
  suggest();
  zone.addEventListener("change", suggest);
  country.addEventListener("change", () => (suggests = false));
  return countries;
}
