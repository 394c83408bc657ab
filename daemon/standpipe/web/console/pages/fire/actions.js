// What an operator can do about an open incident.

import { actButton } from "../../lib/acts.js";
import { path, send } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { flow, position } from "../../lib/format.js";
import { nameOf } from "../../lib/site.js";
import { callout, facts } from "../../lib/widgets.js";
import { canChoose, isInForce, movesOf, planWarningsOf, warningsOf } from "./incident.js";
import { needFields, needFrom } from "./raise.js";

export function actions(incident, control, number) {
  const { id, isDrill, plan } = incident;
  const route = `${incident.route}/${path`${id}`}`;
  const inForce = isInForce(incident, control, number);
  const isApproved = inForce && Boolean(incident.approved_by);
  const revise = () => ({
    title: `Revise ${id}`,
    text: "It is planned again, and keeps the hydrants of the option in use.",
    fields: needFields(incident.alarm),
    confirm: "Revise",
    run: (values) => send("PATCH", route, needFrom(values)),
  });
  const clear = {
    title: isDrill ? `End ${id}?` : `Is ${id} over?`,
    text:
      !isDrill &&
      "Clear it only once the crew has shut its hydrants. After the last fire, the valves ease back to normal.",
    confirm: isDrill ? "End the drill" : "Clear the fire",
    run: () => send("DELETE", route),
  };
  const brief = `#/brief?${new URLSearchParams({ id, plan: incident.plan_id, option: number })}`;
  return [
    canChoose(incident) &&
      actButton(
        isApproved ? "Approved" : `Approve option ${number + 1}`,
        () => approval(incident, control, number, route),
        {
          class: !inForce && "primary",
          disabled: isApproved,
        },
      ),
    plan && h("a.button", { href: brief }, "Crew brief"),
    actButton("Revise flow", revise),
    actButton(isDrill ? "End drill" : "Clear", clear, { class: "last" }),
  ];
}

/** What an earlier option moved, and this one does not. */
function movesBack({ id: fire, isDrill, positions_before }, { holds }, option) {
  const moved = new Set(movesOf({ positions_before }, option).map(({ id }) => id));
  return Object.entries(holds)
    .filter(([id, { order }]) => !isDrill && order.source === `fire/${fire}` && !moved.has(id))
    .map(([id, { order }]) => ({
      name: nameOf(id),
      from: position(id, order.value),
      to: position(id, positions_before[id]),
    }))
    .filter(({ from, to }) => from !== to);
}

function approval(incident, control, number, route) {
  const option = incident.plan.options[number];
  const moves = [...movesOf(incident, option), ...movesBack(incident, control, option)];
  const warnings = warningsOf(incident, option);
  const outcome = moves.length ? "The setpoints go out at once." : "It needs no valve moved.";
  const text = h(
    "div.stack",
    facts([
      ["Hydrants", option.hydrants.map(({ id }) => id).join(", ") || "None"],
      ["Flow", flow(option.flow_lps)],
      ...moves.map(({ name, from, to }) => [name, `${from} → ${to}`]),
    ]),
    planWarningsOf(incident),
    warnings.length > 0 && callout("warning", warnings.join("\n")),
    h(
      "p",
      incident.isDrill
        ? "This is a drill, so nothing is sent."
        : `${outcome} Tell the crew which hydrants to use.`,
    ),
  );
  const run = () => send("POST", `${route}/approve`, { plan_id: incident.plan_id, option: number });
  return {
    title: `Approve option ${number + 1} for ${incident.id}?`,
    text,
    confirm: "Approve",
    run,
  };
}
