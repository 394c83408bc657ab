// The proposals that wait for an operator.

import { actButton } from "../../lib/acts.js";
import { send } from "../../lib/api.js";
import { whyWaiting } from "../../lib/control.js";
import { h } from "../../lib/dom.js";
import { dayAndTime, position } from "../../lib/format.js";
import { now } from "../../lib/live.js";
import { incidentLink, partsOf, planWarnings } from "../../lib/plans.js";
import { nameOf } from "../../lib/site.js";
import { badge, card, facts } from "../../lib/widgets.js";

const TITLES = { pumps: "the pump plan", pressure: "the pressure plan" };
const KINDS = {
  fire: "the plan for fire",
  failure: "the response to",
  operator: "the override of",
};

export function pendingCard({ pending }, plans) {
  const urgentFirst = pending.toSorted((one, other) => one.priority - other.priority);
  const rows = urgentFirst.map((each) => row(each, plans.get(each.source)));
  return pending.length > 0 && card("Waiting for approval", rows);
}

export function approveButton(proposal, plan) {
  const until =
    proposal.expires &&
    h("p.note", `It then keeps to its schedule until ${dayAndTime(proposal.expires)}.`);
  const text = h(
    "div.stack.tight",
    planWarnings(plan, { source: proposal.source }),
    h("p", "These setpoints go out at once:"),
    facts(firstMoves(proposal)),
    until,
  );
  const run = () => send("POST", `proposals/${proposal.number}/approve`);
  return actButton(
    "Approve",
    { title: `Approve ${titleOf(proposal)}?`, text, confirm: "Approve", run },
    { class: "primary" },
  );
}

function row(proposal, plan) {
  const { kind } = partsOf(proposal.source);
  const isIncident = kind === "fire" || kind === "failure";
  const isSchedule = Object.values(proposal.steps).some((timeline) => timeline.length > 1);
  const decline = {
    title: `Decline ${titleOf(proposal)}?`,
    text: [
      "Its setpoints are not sent, and whatever is in force stays.",
      isIncident && ` The ${kind} stays open. If it is over or not real, end it on its own page.`,
      kind === "failure" && " The rest of its response is dropped, so choose one again.",
    ],
    confirm: "Decline",
    run: () => send("POST", `proposals/${proposal.number}/decline`),
  };
  const moves = firstMoves(proposal)
    .map((move) => move.join(" "))
    .join(" · ");
  return h(
    "div.item",
    { "data-key": proposal.source },
    h(
      "div",
      h("p.sentence", h("strong", titleOf(proposal)), " ", isIncident && badge("Urgent", "alarm")),
      h("p", isSchedule && "At first: ", moves),
      h("p.note", `It waits because ${whyWaiting(proposal)}.`),
      planWarnings(plan, { source: proposal.source }),
    ),
    h(
      "div.buttons",
      // An incident is decided on its map.
      isIncident
        ? incidentLink(proposal.source, "Review", { class: "button primary" })
        : approveButton(proposal, plan),
      actButton("Decline", decline),
    ),
  );
}

export function titleOf(proposal) {
  const { kind, id } = partsOf(proposal.source);
  return id ? `${KINDS[kind] ?? kind} ${id}` : (TITLES[kind] ?? kind);
}

function firstMoves({ steps }) {
  const begun = (timeline) =>
    timeline.findLast(({ start }) => Date.parse(start) <= now()) ?? timeline[0];
  return Object.entries(steps).map(([id, timeline]) => [
    nameOf(id),
    position(id, begun(timeline).value),
  ]);
}
