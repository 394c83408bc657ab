// What the fire page and the brief both say about an incident: an entry of GET /incidents or /drills.

import { orderOf, refusalOf, whyWaiting } from "../../lib/control.js";
import { duration, flow, position, time } from "../../lib/format.js";
import { planWarnings } from "../../lib/plans.js";
import { locate, nameOf, nearestNode } from "../../lib/site.js";
import { placeOf } from "../../map/incidents.js";

/** Give `use` the fires and then the drills, with `control`, once all three are known. */
export function watchIncidents(page, use) {
  const seen = { incidents: null, drills: null, control: null };
  const from = (route) =>
    seen[route].map((each) => ({ ...each, route, id: each.alarm.id, isDrill: route === "drills" }));
  for (const route in seen) {
    page.watch(route, (answer) => {
      seen[route] = answer;
      if (Object.values(seen).every(Boolean))
        use([...from("incidents"), ...from("drills")], seen.control);
    });
  }
}

export function whereIs(place) {
  return place.node ? `at ${place.node}` : `near ${nearestNode(locate(place)).id}`;
}

/** A plan that is outdated only because its setpoints were declined can still be approved. */
export function canChoose({ plan, outdated, planning }) {
  return Boolean(plan) && !(outdated && planning);
}

export function planWarningsOf({ id, plan, planning }) {
  const next = planning ? "A new one is being made." : "Its figures hold only if it is approved.";
  return planWarnings(plan, { source: `fire/${id}`, next });
}

/** Whether the option in use has gone ahead, and if not, why not. */
export function standingOf(incident, control) {
  const ofThisFire = ({ source }) => !incident.isDrill && source === `fire/${incident.id}`;
  const waiting = control.pending.find(ofThisFire);
  if (!canChoose(incident)) return { kind: "planning" };
  if (waiting) return { kind: "waiting", why: whyWaiting(waiting) };
  if (incident.declined || incident.outdated) return { kind: "declined" };
  if (incident.approved_by) return { kind: "approved" };
  if (incident.late) return { kind: "waiting", why: "the alarm came late" };
  if (incident.isDrill) return { kind: "waiting" };
  if (control.active.some(ofThisFire)) return { kind: "acting" };
  // The plan and the proposal are read apart, and the plan can come first.
  const hasMoves = movesOf(incident, incident.plan.options[incident.option_in_use]).length > 0;
  return { kind: hasMoves ? "planning" : "advice" };
}

export function isInForce(incident, control, number) {
  return (
    number === incident.option_in_use &&
    ["approved", "acting", "advice"].includes(standingOf(incident, control).kind)
  );
}

/** Each is from where the actuator would be without this fire. */
export function movesOf(incident, option) {
  // A valve that only throttles has the value of a shut one, which no plan would shut.
  const before = (id, to, value = incident.positions_before[id]) =>
    to === "closed" && value === 0 ? "throttled" : position(id, value);
  return Object.entries({ ...option.valves, ...option.pumps })
    .map(([id, value]) => ({
      id,
      name: nameOf(id),
      from: before(id, value),
      to: position(id, value),
    }))
    .filter(({ from, to }) => from !== to);
}

/** How long an option's water lasts, and what ends it. With its plan, from when. */
export function lastingOf({ sustain_s, limiting_tank, limiting_failure }, plan) {
  if (sustain_s === null) return ["No limit", "no tank drains"];
  const end = limiting_failure ? `crews isolate ${limiting_failure}` : `${limiting_tank} is empty`;
  return [duration(sustain_s), `${plan ? `from ${time(plan.state.time)} ` : ""}until ${end}`];
}

/** What has become of one move of the option in force: `[words, tone]`. */
export function fateOf({ id, to }, incident, control) {
  const order = orderOf(id, control);
  if (control.not_following.includes(id)) return ["Not following", "alarm"];
  if (order?.source === `fire/${incident.id}` && position(id, order.value) === to) return ["Sent"];
  return refusalOf(id, control) ? ["Refused", "alarm"] : ["Not sent", "warning"];
}

/** What is wrong with an option, as sentences. */
export function warningsOf(incident, option) {
  const needed = incident.plan.required_flow_lps;
  const shortfall =
    option.flow_lps < needed
      ? `It gives only ${flow(option.flow_lps)} of the ${flow(needed)} needed.`
      : "It leaves another fire short of water.";
  return [
    !option.meets_flow && shortfall,
    ...option.faults.map((fault) => `It breaks a rule: ${fault}.`),
    option.extra_hydrants > 0 && "It uses more hydrants than were allowed.",
  ].filter(Boolean);
}

export function hydrantMarks(incident, option) {
  const from = placeOf(incident.alarm);
  return option.hydrants.map(({ id }) => ({
    at: { hydrant: id },
    shape: "hydrant",
    tone: "action",
    size: 1.4,
    label: id,
    from,
  }));
}
