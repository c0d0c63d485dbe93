// The main loop, with the types that openapi-typescript has written to schema.d.ts.
import createClient from "openapi-fetch";
import type { paths } from "./schema.js";

declare const process: { env: Record<string, string | undefined> };
// A forecast can also be had as CSV or XML, so say that this client takes JSON.
type Json = "application/json" | "application/problem+json";
const client = createClient<paths, Json>({ baseUrl: process.env.PLAR_URL });
const params = { path: { id: "site" } };

await client.PUT("/v1/series/{id}", { params, body: { timezone: "UTC", unit: "kW" } });
await client.PATCH("/v1/series/{id}", { params, body: { country: "FR", floor: null } });
const observations = Array.from({ length: 240 }, (_, k) => ({
  timestamp: new Date(Date.UTC(2024, 0, 1, k)).toISOString(),
  load: 50 + 10 * Math.sin((k * Math.PI) / 12),
}));
await client.POST("/v1/series/{id}/observations", { params, body: { observations } });
await client.POST("/v1/series/{id}/publications", { params, body: { horizon: "P1D" } });

const query = { horizon: 2, unit: "W" };
const { data, error } = await client.GET("/v1/series/{id}/forecast", { params: { ...params, query } });
if (!data) throw new Error(JSON.stringify(error));
const next: number | null = data.points[0].forecast;
console.log(`The next step is ${next?.toFixed()} ${data.unit}, by a typed client.`);

export function misspelt() {
  // @ts-expect-error: a setting that does not exist is refused
  return client.PATCH("/v1/series/{id}", { params, body: { contry: "FR" } });
}
