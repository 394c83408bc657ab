// An incident's name, and in one sentence where things stand.

import { refusalOf } from "../../lib/control.js";
import { h } from "../../lib/dom.js";
import { flow, moment } from "../../lib/format.js";
import { badge, callout } from "../../lib/widgets.js";
import { placeOf } from "../../map/incidents.js";
import { movesOf, planWarningsOf, standingOf, whereIs } from "./incident.js";

export function heading(incident, control) {
  const { alarm, plan, isDrill } = incident;
  const [tone, lead, rest] = standingInWords(incident, control);
  const moves = plan && !isDrill ? movesOf(incident, plan.options[incident.option_in_use]) : [];
  const mayImprove = plan && incident.planning && !incident.outdated;
  const refused = moves.filter(({ id }) => refusalOf(id, control));
  const stuck = moves.filter(({ id }) => control.not_following.includes(id));
  return h(
    "div.stack.tight",
    h(
      "div.row.apart",
      h(
        "h1",
        `${isDrill ? "Drill" : "Fire"} ${whereIs(placeOf(alarm))} `,
        isDrill && badge("nothing is sent", "ink"),
      ),
      h(
        "p",
        "Needs ",
        h("strong", flow(alarm.flow_lps)),
        h("span.note", ` · since ${moment(incident.opened)}`),
      ),
    ),
    h(
      "div",
      { role: "status" },
      callout(
        tone,
        h("strong", lead),
        " ",
        rest,
        mayImprove && " Better options may follow in seconds, with other hydrants.",
      ),
    ),
    planWarningsOf(incident),
    refused.map(({ id, name }) =>
      callout("alarm", `The guard refuses to move ${name}: ${refusalOf(id, control)}.`),
    ),
    stuck.map(({ name }) =>
      callout("alarm", `${name} is not following its setpoint, so there may be less water.`),
    ),
    plan?.state.source === "model" &&
      callout("warning", "This was planned from the model alone, without readings."),
  );
}

function standingInWords(incident, control) {
  const { kind, why } = standingOf(incident, control);
  const option = `Option ${incident.option_in_use + 1}`;
  const order = !incident.planning && "Send the crew to its hydrants.";
  switch (kind) {
    case "planning":
      return [null, "Working out the options…", null];
    case "waiting":
      if (incident.isDrill) return ["action", "Pick an option, and approve it.", null];
      return ["alarm", "Waiting for your approval,", `because ${why}.`];
    case "approved":
      return [null, `${option} is approved,`, `by ${incident.approved_by}.`];
    case "declined":
      return [
        "warning",
        "Its setpoints were declined.",
        "The fire is still open: approve an option, or clear it.",
      ];
    case "acting":
      return [null, `${option} is in use.`, ["Standpipe chose it. ", order]];
    default:
      return [null, `${option} needs no valve moved.`, order];
  }
}
