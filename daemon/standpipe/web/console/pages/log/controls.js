// The stop, and an operator's own say over each actuator.

import { actButton } from "../../lib/acts.js";
import { send } from "../../lib/api.js";
import {
  conditionBadges,
  holderOf,
  lockButton,
  orderOf,
  overrideButton,
  refusalOf,
} from "../../lib/control.js";
import { h } from "../../lib/dom.js";
import { position } from "../../lib/format.js";
import { live } from "../../lib/live.js";
import { nameOf, site } from "../../lib/site.js";
import { callout, card } from "../../lib/widgets.js";

const STOP = {
  title: "Stop all control?",
  text: "Every valve and pump goes back to its PLC at once, even those that serve a fire. Only a pump that is out of service is still held off. Plans are still made.",
  confirm: "Stop control",
  tone: "alarm",
  run: () => send("POST", "stop"),
};
const resume = () => ({
  title: "Resume control?",
  text: h(
    "div.stack",
    live.update?.status.loss && callout("alarm", live.update.status.loss),
    "Standpipe may send setpoints again. What was in force before the stop waits for approval.",
  ),
  confirm: "Resume",
  run: () => send("POST", "resume"),
});

export function stopCard({ stopped }) {
  const [title, text, button] = stopped
    ? [
        "Control is stopped",
        "The PLCs run all but the pumps that are out of service.",
        actButton("Resume", resume, { class: "primary" }),
      ]
    : [
        "Stop",
        "Hand the valves and pumps back to their PLCs.",
        actButton("Stop control", STOP, { class: "stop" }),
      ];
  return card(null, h("div.row.apart", h("div", h("h2", title), h("p.note", text)), button));
}

export function actuatorsCard({ control, state }) {
  function row({ id }) {
    const [order, refusal] = [orderOf(id, control), refusalOf(id, control)];
    const small = { class: "small" };
    return h(
      "div.item",
      { role: "group", "aria-label": nameOf(id) },
      h(
        "div",
        h("strong", nameOf(id)),
        conditionBadges(id, control),
        h(
          "p.note",
          order
            ? `Set to ${position(id, order.value)} by ${holderOf(id, control)}`
            : "Left to its PLC",
        ),
        refusal && h("p", `The guard refuses: ${refusal}.`),
      ),
      h(
        "div.buttons",
        overrideButton(id, control, state?.positions[id], small),
        lockButton(id, control, small),
      ),
    );
  }
  return site.actuators.length > 0 && card("Valves and pumps", site.actuators.map(row));
}
