// Why a file cannot be read as it is: one question with buttons, under the file's first rows.

import { el, note, notice, table } from "../dom.js";

const ANSWERS = {
  stamp: { start: "The start of its interval", end: "The end of its interval" },
  date_order: { dmy: "The day comes first", mdy: "The month comes first" },
  decimal: { ".": "A point, as in 1,234.5", ",": "A comma, as in 1.234,5" },
  temperature_unit: { C: "°C", F: "°F", K: "Kelvin" },
  values: { interval: "The load of its own interval", total: "A running total, as on a meter", held: "Power that holds until the next row" },
  on_error: { skip: "Skip the bad rows" },
};
const QUESTIONS = {
  stamp: "Does each timestamp mark the start of its interval, or the end?",
  date_order: "In these dates, does the day or the month come first?",
  decimal: "Which is the decimal mark?",
  temperature_unit: "Which unit are the temperatures in?",
  values: "What is each value?",
  load_column: "Which column holds the load?",
  temperature_column: "Which column holds the temperature?",
  time_column: "Which column holds the time?",
  where: "The file holds several series. Which one is this?",
  sheet: "Which part of the file holds the readings?",
  timezone: "Which clock are the timestamps on?",
  load_unit: "Which unit is the load in?",
  step: "How long should each step of the series be?",
  on_error: "Some rows cannot be read. You can correct the file, or skip them.",
};
const MOST_BUTTONS = 24;

/** Gives the option that settles it, its possible values, and the view. `answer` is given one. */
export function questionView({ problem, first_rows: [header, ...rows] = [] }, labelOf, answer) {
  const [first] = problem.errors;
  const name = problem.code === "invalid_rows" ? "on_error" : first?.field;
  const choices = (name !== "on_error" && first?.choices) || Object.keys(ANSWERS[name] ?? {});
  const asked = name in QUESTIONS && choices.length > 0;
  const button = (value) => el("button", { type: "button", onclick: () => answer(name, value) }, ANSWERS[name]?.[value] ?? labelOf(name, value));
  const bad = problem.errors.filter((each) => each.row).slice(0, 8);
  const detail = problem.detail.replaceAll("`", "");
  const view = [
    header && note("The file begins like this:"),
    header && table(header, rows),
    asked ? el("h3", { tabIndex: -1 }, QUESTIONS[name]) : notice(detail, "bad"),
    bad.length > 0 && table(["Row", "What is wrong"], bad.map((each) => [each.row, each.detail.replaceAll("`", "")])),
    asked && el("div", { className: "controls answers" }, ...choices.slice(0, MOST_BUTTONS).map(button)),
    asked && name !== "on_error" && el("details", {}, el("summary", {}, "Why is this asked?"), note(detail)),
  ];
  return { name, choices, needsFields: !asked || choices.length > MOST_BUTTONS, view };
}
