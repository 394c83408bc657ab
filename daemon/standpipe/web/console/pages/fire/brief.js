// One option on one sheet of paper, for the crew.

import { h, show } from "../../lib/dom.js";
import { count, dayAndTime, distance, flow, number } from "../../lib/format.js";
import { now } from "../../lib/live.js";
import { locate, network, site } from "../../lib/site.js";
import { callout, empty, figure, numbers, table } from "../../lib/widgets.js";
import { fireMark, placeOf } from "../../map/incidents.js";
import {
  fateOf,
  hydrantMarks,
  isInForce,
  lastingOf,
  movesOf,
  planWarningsOf,
  warningsOf,
  watchIncidents,
  whereIs,
} from "./incident.js";

const COMPASS = [
  "east",
  "north-east",
  "north",
  "north-west",
  "west",
  "south-west",
  "south",
  "south-east",
];
const MANY_ROWS = 10;

export function open(page) {
  const id = page.params.get("id");
  const [top, mapBox, bottom] = [h("div.stack"), h("div"), h("div.stack")];
  const paper = h("article.paper", top, mapBox, bottom);
  const back = h("a.button", { href: `#/fire?${new URLSearchParams({ id })}` }, "Back");
  page.root.append(
    h(
      "div.brief",
      h("div.buttons", back, h("button.primary", { onclick: () => print() }, "Print")),
      paper,
    ),
  );
  const map = page.map(mapBox, { assets: ["hydrants"] });
  let framed;

  watchIncidents(page, (incidents, control) => {
    const incident = incidents.find((each) => each.id === id && each.plan);
    mapBox.hidden = !incident;
    if (!incident)
      return [show(top, empty("This incident is over, or has no plan yet.")), show(bottom)];
    // The options of a newer plan are others, so then it is the one in use.
    const asked = page.params.get("plan") === incident.plan_id && Number(page.params.get("option"));
    const chosen = incident.plan.options[asked] ? asked : incident.option_in_use;
    const option = incident.plan.options[chosen];
    paper.classList.toggle(
      "crowded",
      option.hydrants.length + movesOf(incident, option).length > MANY_ROWS,
    );
    show(top, head(incident, option, isInForce(incident, control, chosen), control));
    show(bottom, orders(incident, option), foot(incident, chosen, control));
    const marks = [...hydrantMarks(incident, option), { ...fireMark(incident), label: "Fire" }];
    map.mark(marks);
    if (framed !== incident.plan_id + chosen)
      map.fit(
        marks.map(({ at }) => at),
        2,
      );
    framed = incident.plan_id + chosen;
  });
}

function head(incident, option, inForce, control) {
  const { alarm, plan, isDrill } = incident;
  const unmade =
    inForce && !isDrill
      ? movesOf(incident, option).filter((move) => fateOf(move, incident, control)[1])
      : [];
  const warnings = [
    ...warningsOf(incident, option),
    ...unmade.map(({ name }) => `${name} has not moved, so there may be less water.`),
  ];
  return [
    stampsOf(incident, inForce).map((stamp) => stamp && h("p.stamp", stamp)),
    h(
      "div",
      h("p.label", `Crew brief · ${site.name} · ${alarm.id}`),
      h("h1", `Fire ${whereIs(placeOf(alarm))}`),
    ),
    planWarningsOf(incident),
    h(
      "div.figures",
      figure(
        "Flow to expect",
        flow(option.flow_lps),
        `of ${flow(plan.required_flow_lps)} asked for`,
      ),
      figure("Hose", distance(option.distance_m), "in all, in straight lines"),
      figure("Water lasts", ...lastingOf(option, plan)),
    ),
    warnings.length > 0 && callout("warning", warnings.join(" ")),
  ];
}

function stampsOf({ isDrill, outdated, planning }, inForce) {
  const drill = isDrill && "DRILL: there is no fire, and no valve will move";
  if (outdated) return [drill, "OUTDATED: do not rely on these figures"];
  if (drill) return [drill];
  if (!inForce) return ["NOT IN USE: the control room has not approved this"];
  return [planning && "NOT FINAL: the hydrants may change in seconds"];
}

function orders(incident, option) {
  const fire = locate(placeOf(incident.alarm));
  const isMapped = network.metresPerUnit !== null;
  const row = ({ id, flow_lps, distance_m }) => {
    const { x, y } = locate({ hydrant: id });
    const way = COMPASS.at(Math.round(Math.atan2(y - fire.y, x - fire.x) / (Math.PI / 4)));
    const where = `${distance(distance_m)}${isMapped && distance_m >= 1 ? ` ${way}` : ""}`;
    return [h("strong", id), where, isMapped && `${x.toFixed(0)}, ${y.toFixed(0)}`, flow(flow_lps)];
  };
  const moves = movesOf(incident, option).map(
    ({ name, from, to }) => `${name} from ${from} to ${to}`,
  );
  const short = option.customers_affected;
  const title = incident.outdated
    ? "Outdated: ask the control room before using these hydrants"
    : "Use these hydrants, and no others";
  const verb = incident.outdated ? "This plan moves" : "It moves";
  return [
    h(
      "section",
      h("h2", title),
      table(
        ["Hydrant", "From the fire", isMapped ? "Map position" : "", ...numbers("Flow")],
        option.hydrants.map(row),
      ),
    ),
    h(
      "section",
      h("h2", "The control room"),
      h("p", `${verb} ${moves.join("; ") || "no valve"}.`),
    ),
    h(
      "p",
      `${short ? `${count(short, "customer point")} will be` : "No customer will be"} short of water. Tell the control room if you need more, and when you shut the hydrants.`,
    ),
  ];
}

function foot(incident, chosen, control) {
  const { state, options } = incident.plan;
  const basis = state.source === "model" ? "the model alone" : "live readings";
  const approver = isInForce(incident, control, chosen) && incident.approved_by;
  return h(
    "p.note",
    `Option ${chosen + 1} of ${number(options.length)}${approver ? `, approved by ${approver}` : ""}. `,
    `Planned ${dayAndTime(state.time)} from ${basis}; printed ${dayAndTime(now())} (${site.timezone}). `,
    "Flows are estimates. Directions take the top of the map as north.",
  );
}
