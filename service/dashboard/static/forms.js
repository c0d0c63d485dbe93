// Send what a person asks for, and show beside each field what was wrong with it.

import { el, local, notice } from "./dom.js";

function clear(box) {
  for (const each of box.querySelectorAll(".error, .refusal")) each.remove();
  for (const each of box.querySelectorAll("[aria-invalid]")) {
    each.removeAttribute("aria-invalid");
    each.removeAttribute("aria-describedby");
  }
}

const sentence = (text) => text[0].toUpperCase() + text.slice(1).replaceAll("`", "").replace(/\.?$/, ".");
const refusal = (text) => Object.assign(notice(text, "bad refusal"), { role: "alert" });

/** `names` says which field a problem's code, or the API's name of a field, is about. */
function refuse(form, error, names) {
  const faults = error.errors?.length ? error.errors : [{ field: error.code ?? "", detail: error.message }];
  for (const { field, detail } of faults) {
    const parts = (field ?? "").split(".");
    const candidates = [names[field], field, names[parts.at(-1)], parts.at(-1), names[parts[0]], parts[0]];
    const input = candidates.map((name) => form.querySelector(`[name="${CSS.escape(name)}"]`)).find(Boolean);
    if (!input) {
      form.append(refusal(sentence(detail)));
    } else if (!input.ariaInvalid) {
      const message = el("span", { className: "error", id: `${form.id}-${input.name}-error` }, sentence(detail));
      input.closest(".field").append(message);
      input.setAttribute("aria-invalid", "true");
      input.setAttribute("aria-describedby", message.id);
    }
  }
  form.querySelector("[aria-invalid]")?.focus();
}

/** `send` gets the fields' values and the button's, and gives what to say of it. A read key has no form. */
export function onSubmit(form, send, names = {}) {
  form?.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.ariaBusy === "true") return;
    const status = form.querySelector("output");
    clear(form);
    [form.ariaBusy, status.value] = ["true", ""];
    try {
      status.value = (await send(Object.fromEntries(new FormData(form)), event.submitter?.value)) ?? "";
    } catch (error) {
      refuse(form, error, names);
    }
    form.ariaBusy = "false";
  });
}

/** A button in a list. With a `question`, it asks first. */
export function action(text, about, act, question) {
  const button = el("button", { type: "button", className: "quiet", ariaLabel: `${text} ${about}` }, text);
  button.onclick = async () => {
    if (question && !confirm(question)) return;
    const card = button.closest(".card");
    clear(card);
    await act().catch((error) => card.append(refusal(error.message)));
  };
  return button;
}

/** A form's `start` and `end`, which a chart or a list can fill in. */
export function spanFields(form) {
  const exact = {};
  return {
    set(zone, times) {
      for (const [k, name] of ["start", "end"].entries()) {
        form.elements[name].value = local(times[k], zone);
        exact[name] = { shown: form.elements[name].value, stamp: new Date(1000 * times[k]).toISOString() };
      }
    },
    /** A field cannot tell the two passes of a repeated hour apart, so an unedited one keeps its instant. */
    get() {
      const value = (name) => (exact[name]?.shown === form.elements[name].value ? exact[name].stamp : form.elements[name].value);
      return { start: value("start"), end: value("end") };
    },
  };
}
