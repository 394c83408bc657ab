// The valves that cut a burst off, what to do if one will not turn, and when to shut them.

import { actButton } from "../../lib/acts.js";
import { h } from "../../lib/dom.js";
import { count, duration, number, volume } from "../../lib/format.js";
import { outdatedBadge } from "../../lib/plans.js";
import { nameOf } from "../../lib/site.js";
import { badge, callout, empty, numbers, table, textButton } from "../../lib/widgets.js";
import { clock, impactOf, inWords, planWarningsOf, post } from "./responses.js";

const SMALL = { class: "small" };
const ONLY_IF_DONE =
  "Confirm only what a crew has really done. The model takes it in, and the response is planned again.";

export function isolationStep(view) {
  const { failure, plan, progress } = view;
  if (failure.kind === "outage") return empty("An outage leaks nothing, so it needs no isolation.");
  if (!plan.shutoff) return callout("alarm", "No set of working valves isolates this burst.");
  const { valves, customers, stranded_customers } = plan.shutoff;
  const isShut = (valve) =>
    progress.done.findLast(({ id }) => id === valve)?.kind === "close_valve";
  const beyond =
    stranded_customers > 0 ? `, and ${number(stranded_customers)} more beyond them` : "";
  return [
    h(
      "div.row.apart",
      h("h2", `Shut ${count(valves.length, "valve")}, in this order`, outdatedBadge(plan)),
      !valves.every(isShut) && allShutButton(view),
    ),
    h("p", `That cuts off ${count(customers, "customer")} inside them${beyond}.`),
    h(
      "div.stack.tight",
      valves.map((valve, place) => valveRow(view, valve, place, isShut(valve))),
    ),
    progress.stuck.length > 0 &&
      callout("warning", `Will not turn: ${progress.stuck.map(nameOf).join(", ")}.`),
    timings(view),
  ];
}

/** What a crew can report of one of its actions. */
export function crewButtons(view, { kind, id, setting_m = null }) {
  const action = { kind, id, setting_m };
  const done = {
    title: `${inWords(action)}: is it done?`,
    text: h("div.stack", h("p", ONLY_IF_DONE), planWarningsOf(view)),
    confirm: "It is done",
    run: () => post(view.failure, "confirm", action),
  };
  return h(
    "div.buttons",
    actButton("Mark done", done, SMALL),
    kind.endsWith("valve") && stuckButton(view, id),
  );
}

function allShutButton(view) {
  const { failure, plan, planning } = view;
  const run = () =>
    post(failure, "confirm", { kind: "isolate", id: failure.link, valves: plan.isolation });
  const dialog = {
    title: `Shut ${plan.isolation.map(nameOf).join(", ")}: is it all done?`,
    text: h("div.stack", h("p", ONLY_IF_DONE), planWarningsOf(view)),
    confirm: "All are shut",
    run,
  };
  return actButton("Mark all done", dialog, { ...SMALL, disabled: planning === "first" });
}

/** It is stuck for every failure, but for another whose crew has turned it already. */
function stuckButton({ failure, failures }, valve) {
  const turns = (actions) => actions.some(({ id, kind }) => id === valve && kind !== "tanker");
  const spoilt = failures.filter(
    ({ failure: { id }, course, progress }) =>
      course?.chosen_by && turns(course.actions) && (id === failure.id || !turns(progress.done)),
  );
  const warning = ({ failure: { id }, course }) =>
    callout(
      "warning",
      `This drops the response that ${course.chosen_by} chose for ${id}, `,
      `since it turns ${nameOf(valve)}. You will have to choose again.`,
    );
  const text = h(
    "div.stack",
    h("p", "Every open failure is planned again without it."),
    spoilt.map(warning),
  );
  const run = () => post(failure, "stuck", { valve });
  return actButton(
    "Will not turn",
    { title: `Is ${nameOf(valve)} stuck?`, text, confirm: "It is stuck", run },
    SMALL,
  );
}

function valveRow(view, valve, place, isShut) {
  const { plan, goTo } = view;
  const fallback = plan.fallbacks.find(({ stuck }) => stuck === valve);
  const otherwise = fallback?.valves
    ? `If it sticks: ${count(fallback.valves.length, "valve")}, and ${number(fallback.customers)} cut off.`
    : "If it sticks, there is no isolation.";
  return h(
    "div.item",
    h(
      "div",
      h(
        "p",
        `${place + 1}. `,
        textButton(nameOf(valve), () => goTo({ valve })),
        place < plan.shutoff.feeding && h("span.note", " feeds the burst"),
      ),
      fallback && !isShut && h("p.note", otherwise),
    ),
    isShut ? badge("Is shut", "ink") : crewButtons(view, { kind: "close_valve", id: valve }),
  );
}

function timings({ failure, plan }) {
  const row = (each) => [
    clock(failure, each.start_s),
    duration(each.duration_s),
    impactOf(each),
    volume(each.leaked_m3),
  ];
  const columns = ["Shut at", ...numbers("For", "Impact", "Water lost")];
  const rows = plan.isolation_timings.map(row);
  return (
    rows.length > 0 &&
    h("details", h("summary", "Isolating sooner or later, and nothing else"), table(columns, rows))
  );
}
