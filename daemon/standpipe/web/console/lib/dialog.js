// A question that must be answered before anything else.

import { h, show } from "./dom.js";
import { callout } from "./widgets.js";

const OVERTAKEN = 409;
const NOT_SAVED = 507;

/**
 * `run` gets the fields' values by name. If it throws, the dialog says why and stays open.
 * Without `confirm` it only informs. Resolves when it closes, to whether `run` succeeded.
 */
export function ask({ title, text, fields, confirm, tone, run, canCancel = true }) {
  const refusal = h("div", { role: "alert" });
  const proceed = h("button.primary", { "data-tone": tone }, confirm);
  // With nothing to type, the focus starts on the harmless button, so Enter twice does nothing.
  const cancel = h("button", { type: "button", autofocus: !fields, onclick: () => dialog.close() });
  cancel.append(confirm ? "Cancel" : "Close");
  const buttons = h("div.buttons", canCancel && cancel, confirm && proceed);
  const body = h("div.stack", text && h("div", text), fields);
  const form = h("form", { onsubmit }, h("h2", title), body, refusal, buttons);
  const onclick = ({ target }) => void (target.closest("a") && dialog.close()); // it leaves the page
  const dialog = h("dialog", { "aria-label": title, onclick }, form);

  async function onsubmit(event) {
    event.preventDefault();
    proceed.disabled = true;
    try {
      await run(valuesOf(form));
      dialog.close("done");
    } catch (error) {
      if (error.status === NOT_SAVED) dialog.close("done"); // so that it is not done twice
      if (!dialog.open) return tellOf(error);
      show(refusal, callout("alarm", h("strong", `${outcomeOf(error)}. `), error.message));
      proceed.disabled = false;
      if (error.status === OVERTAKEN) giveUp();
    }
  }

  /** What the dialog describes no longer holds, so it must not be acted on. */
  function giveUp() {
    body.remove();
    proceed.remove();
    cancel.textContent = "Close";
    cancel.focus();
  }

  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === "done");
    };
  });
}

export function tellOf(error) {
  // The act took effect, but the page has had no answer to go on from, so it is opened afresh.
  if (error.status === NOT_SAVED) dispatchEvent(new Event("hashchange"));
  return ask({ title: outcomeOf(error), text: error.message });
}

/** Only a refusal says for certain that nothing has changed. */
function outcomeOf({ status }) {
  if (status === NOT_SAVED) return "Done, but not saved";
  return status < 500 ? "Not done" : "Not confirmed";
}

export function valuesOf(form) {
  const typed = ([name, text]) => [
    name,
    form.elements[name].type === "number" ? Number(text) : text,
  ];
  return Object.fromEntries([...new FormData(form)].map(typed));
}
