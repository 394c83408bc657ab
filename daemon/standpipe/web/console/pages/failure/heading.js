// What stands above and below every step: the failure, where things stand, and its end.

import { actButton } from "../../lib/acts.js";
import { path, send } from "../../lib/api.js";
import { refusalOf, whyWaiting } from "../../lib/control.js";
import { h } from "../../lib/dom.js";
import { incidentLink } from "../../lib/plans.js";
import { nameOf } from "../../lib/site.js";
import { callout } from "../../lib/widgets.js";
import { approveButton } from "../log/proposals.js";
import { isUnderWay } from "./choose.js";
import { repairFields, repairFrom } from "./raise.js";
import { clock, planWarningsOf } from "./responses.js";

export function heading(view) {
  const { failure, offered, plan, planning, doubt, control, to_do } = view;
  const waiting = control.pending.find(({ source }) => source === `failure/${failure.id}`);
  const [tone, lead, rest] = standing(view, waiting);
  const kind = offered ? "Possible burst" : { burst: "Burst", outage: "Outage" }[failure.kind];
  const others = view.failures.filter((each) => !each.offered && each.failure.id !== failure.id);
  const refused = to_do.filter(({ id, remote }) => remote && refusalOf(id, control));
  return h(
    "div.stack.tight",
    h(
      "div.row.apart",
      h("h1", `${kind} of ${nameOf(failure.link)}`),
      h(
        "p.note",
        `From ${clock(failure, 0)}, repair due ${clock(failure, 3600 * failure.repair_h)}`,
      ),
    ),
    callout(
      tone,
      h(
        "div.row.apart",
        h(
          "span",
          { role: "status" },
          h("strong", lead),
          " ",
          rest,
          planning === "final" && " Searching for better options…",
        ),
        waiting && approveButton(waiting, plan),
      ),
    ),
    refused.map(({ id }) =>
      callout("alarm", `The guard refuses to move ${nameOf(id)}: ${refusalOf(id, control)}.`),
    ),
    view.dropped && callout("alarm", view.dropped),
    planWarningsOf(view),
    plan &&
      planning === "first" &&
      !plan.outdated_because &&
      callout(null, "This plan is being made again, from the present state."),
    doubt && callout("warning", `This plan may be wrong: when it was made, ${doubt}.`),
    others.length > 0 &&
      h(
        "p.note",
        "These figures are for the whole network, so do not add them to those of ",
        others.map(({ failure: { id } }, place) => [
          place > 0 && " or ",
          incidentLink(`failure/${id}`),
        ]),
        ". Of the orders there, they count only what has been done.",
      ),
  );
}

function standing(view, waiting) {
  const { offered, course } = view;
  if (offered)
    return [
      "warning",
      "The readings suggest a burst near here.",
      "To choose a response says that it is real.",
    ];
  if (waiting)
    return [
      "alarm",
      "Setpoints wait for your approval,",
      `because ${whyWaiting(waiting)}.`,
    ];
  if (!isUnderWay(view)) return ["action", "No response is chosen.", null];
  if (course.chosen_by)
    return [null, `${course.chosen_by} has chosen a response.`, "Its actions are under Choose."];
  return [
    "action",
    "Standpipe moves the remote valves of its recommendation.",
    "The crews' part is under Choose.",
  ];
}

export function footer({ failure, offered }) {
  const { id, kind, link, time } = failure;
  const revise = () => ({
    title: `Revise ${id}`,
    text: offered
      ? "This also says that the burst is real."
      : "The hours count from the failure. It is planned again.",
    fields: repairFields(failure, kind === "burst"),
    confirm: "Revise",
    run: (values) => send("POST", "failures", { id, kind, link, time, ...repairFrom(values) }),
  });
  const close = {
    title: offered ? `Dismiss ${id}?` : `Is ${nameOf(link)} back in service?`,
    text:
      !offered &&
      "Remote valves ease back to normal. Crews must put back the valves that they turned.",
    confirm: offered ? "Dismiss" : "It is back in service",
    run: () => send("DELETE", path`failures/${id}`),
  };
  return [
    actButton("Revise", revise),
    actButton(offered ? "Dismiss" : "Close the failure", close, { class: "last" }),
  ];
}
