// The responses that can be weighed, and how their actions and figures are put into words.

import { path, send } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { duration, moment, number, pressure, volume } from "../../lib/format.js";
import { planWarnings } from "../../lib/plans.js";
import { nameOf } from "../../lib/site.js";
import { badge, callout, numbers, table, textButton } from "../../lib/widgets.js";

const WITHOUT_DELAY = '"Without delay"'; // a plan's own what-if, if its best keeps people waiting

export const impactOf = ({ impact }) => `${number(100 * impact, 1)}%`;

const FIGURES = {
  Impact: (each) => h("strong", impactOf(each)),
  Cost: (each) => number(each.cost),
  "Customers affected": (each) => number(each.customers_affected),
  "Longest without supply": (each) =>
    duration(60 * Object.values(each.lost_min).reduce((most, next) => Math.max(most, next), 0)),
  "Mean minutes lost in long cuts": (each) => number(each.cml_min, 1),
  "Mean minutes of low pressure": (each) => number(each.amlp_min, 1),
  "Water not delivered": (each) => volume(each.undelivered_m3),
  "Pipes that may discolour": (each) => number(each.discolouration_pipes),
  "Water lost in the burst": (each) => volume(each.leaked_m3),
};

/** Doing nothing, the options, then the what-ifs. `choice` is what the API calls each. */
export function responsesOf({ plan, plan_id, progress }) {
  if (!plan) return [];
  return [
    {
      ...plan.do_nothing,
      key: "nothing",
      title: progress.done.length ? "Nothing more" : "Doing nothing",
    },
    ...plan.options.map((option, choice) => {
      const isRecommended = choice === plan.recommended;
      return {
        ...option,
        key: `${plan_id} ${choice}`,
        title: `Option ${choice + 1}`,
        choice,
        isRecommended,
        caution: isRecommended && plan.notes.find((note) => note.includes(WITHOUT_DELAY)),
      };
    }),
    ...plan.what_ifs.map((each) => ({
      ...each,
      key: whatIfKey(each.name),
      title: each.name,
      choice: each.name,
    })),
  ];
}

export function planWarningsOf({ failure, plan, course }) {
  const orders = course?.chosen_by ? " The chosen response stands meanwhile." : "";
  const next = `A new one is being made.${orders}`;
  return planWarnings(plan, { source: `failure/${failure.id}`, next });
}

export function whatIfKey(name) {
  return `what-if ${name}`;
}

export function post(failure, deed, body) {
  return send("POST", `${path`failures/${failure.id}`}/${deed}`, body);
}

/** The time on the clock, so many seconds after the failure. */
export function clock(failure, seconds) {
  return moment(Date.parse(failure.time) + 1000 * seconds);
}

export function placeOfAction({ kind, id }) {
  return { [{ tanker: "tanker", isolate: "link" }[kind] ?? "valve"]: id };
}

export function inWords({ kind, id, setting_m }) {
  const name = nameOf(id);
  if (kind === "set_prv") return `Set ${name} to ${pressure(setting_m)}`;
  return {
    open_valve: `Open ${name}`,
    close_valve: `Shut ${name}`,
    tanker: `Tanker at ${id}`,
    isolate: `Isolate ${name}`,
  }[kind];
}

export function actionTable(view, actions) {
  if (!actions.length) return h("p.note", "It has no actions.");
  const row = (each) => [clock(view.failure, each.start_s), whatOf(view, each), doneBy(view, each)];
  return table(["When", "What", "By"], actions.map(row));
}

export function whatOf({ goTo }, action) {
  return [
    goTo ? textButton(inWords(action), () => goTo(placeOfAction(action))) : inWords(action),
    action.duration_s !== null && h("span.note", ` for ${duration(action.duration_s)}`),
  ];
}

export function doneBy({ failure }, { remote, start_s, lead_s }) {
  if (remote) return badge("Setpoint");
  return h("span.note", "Crew", lead_s > 0 && `, send by ${clock(failure, start_s - lead_s)}`);
}

/** One column for each of these responses. */
export function figureTable({ failure }, responses) {
  const figures = Object.entries(FIGURES).slice(0, failure.kind === "burst" ? undefined : -1);
  const columns = numbers(...responses.map(({ title }) => title));
  return table(
    ["", ...columns],
    figures.map(([name, of]) => [h("span.name", name), ...responses.map(of)]),
  );
}

export function faultsOf({ title, faults, caution }) {
  return [
    faults.length > 0 &&
      callout("warning", h("strong", `${title} is not sound.\n`), faults.join("\n")),
    caution && callout("warning", caution),
  ];
}
