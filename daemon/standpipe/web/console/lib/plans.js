// What stands beside a plan's figures, on any page: that they are outdated, or in conflict.

import { h } from "./dom.js";
import { badge, callout } from "./widgets.js";

/**
 * `source` is the plan's own incident, and `next` says what happens to an outdated one.
 * `isShort` names the incidents in conflict with it, and leaves the harm to their pages.
 */
export function planWarnings(plan, { noun = "plan", source, next, isShort } = {}) {
  if (!plan) return [];
  const { outdated_because: because, conflicts } = plan;
  const others = [...new Set(conflicts.flatMap(({ incidents }) => incidents))]
    .filter((each) => each !== source)
    .map((each, place) => [place > 0 && " and ", incidentLink(each)]);
  return [
    because && callout("warning", h("strong", `This ${noun} is outdated: `), `${because}. `, next),
    conflicts.length > 0 &&
      callout(
        "alarm",
        h("strong", "In conflict with ", others, "."),
        !isShort && conflicts.map(({ message }) => `\n${message}`),
      ),
  ];
}

/** For where there is no room for the reason, which is then near by. */
export function outdatedBadge(plan) {
  return plan?.outdated_because && [" ", badge("Outdated", "warning")];
}

/** The routes that `plansBySource` needs, each with its answer until it is read. */
export const PLAN_ROUTES = {
  incidents: [],
  failures: [],
  "plans/pumps": null,
  "plans/pressure": null,
};

/** By the source of its proposal. */
export function plansBySource(seen) {
  return new Map([
    ...seen.incidents.map(({ alarm, plan }) => [`fire/${alarm.id}`, plan]),
    ...seen.failures.map(({ failure, plan }) => [`failure/${failure.id}`, plan]),
    ["pumps", seen["plans/pumps"]],
    ["pressure", seen["plans/pressure"]],
  ]);
}

/** A source is as `pumps` or `fire/<id>`, and an id may have slashes of its own. */
export function partsOf(source) {
  const [kind, ...rest] = source.split("/");
  return { kind, id: rest.join("/") };
}

export function incidentLink(source, label, attributes) {
  const { kind, id } = partsOf(source);
  const href = `#/${kind}?${new URLSearchParams({ id })}`;
  return h("a", { href, ...attributes }, label ?? `${kind} ${id}`);
}
