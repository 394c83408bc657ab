// One option beside the standard response, which is the nearest hydrants with no valve moved.

import { h } from "../../lib/dom.js";
import { count, distance, flow, pressure, units } from "../../lib/format.js";
import { outdatedBadge } from "../../lib/plans.js";
import { badge, callout, numbers, table, textButton } from "../../lib/widgets.js";
import { lostLps } from "./front.js";
import { fateOf, isInForce, lastingOf, movesOf, warningsOf } from "./incident.js";

const MOST_CUSTOMERS_LISTED = 12;

export function comparison(incident, control, number, goTo) {
  const { plan } = incident;
  const [option, standard] = [plan.options[number], plan.standard];
  const showsFates = !incident.isDrill && isInForce(incident, control, number);
  const place = (label, ...places) => textButton(label, () => goTo(places));
  const hydrant = ({ id, flow_lps, distance_m }) =>
    h(
      "div",
      place(id, { hydrant: id }),
      h("span.note", ` ${flow(flow_lps)}, ${distance(distance_m)}`),
    );
  const move = (each) =>
    h(
      "div.move",
      place(each.name, { link: each.id }),
      " ",
      showsFates && badge(...fateOf(each, incident, control)),
      h("div", h("span.note", `${each.from} → `), each.to),
    );
  const aspects = {
    Flow: (each) => [
      h("strong", flow(each.flow_lps)),
      " ",
      !each.meets_flow && badge("Too little", "alarm"),
      each.faults.length > 0 && [" ", badge("Breaks a rule", "alarm")],
    ],
    "Short of water": (each) =>
      each.customers_affected
        ? place(
            count(each.customers_affected, "customer point"),
            ...each.customers.map(({ node }) => ({ node })),
          )
        : "Nobody",
    "Supply lost": (each) => units.flow.show(lostLps(plan, each), units.flow.decimals + 1),
    "Hose in all": (each) => distance(each.distance_m),
    Hydrants: (each) => orNone(each.hydrants.map(hydrant)),
    Moves: (each) => orNone(movesOf(incident, each).map(move)),
    "Water lasts": (each) => {
      const [time, end] = lastingOf(each);
      return [time, h("span.note", `, ${end}`)];
    },
  };
  const rows = Object.entries(aspects).map(([name, of]) => [name, of(option), of(standard)]);
  const warnings = warningsOf(incident, option);
  const titles = [outdatedBadge(plan) ?? "", `Option ${number + 1}`, "Standard: nearest hydrants"];
  return [
    warnings.length > 0 && callout("warning", warnings.join("\n")),
    h("div.comparison", table(titles, rows)),
    customers(option, standard, place),
    plan.notes.length > 0 &&
      h(
        "div.stack.tight",
        h("h3", `Notes on option ${plan.recommended + 1}`),
        plan.notes.map((note) => h("p.note", note)),
      ),
  ];
}

function orNone(items) {
  return items.length ? items : "None";
}

function customers(option, standard, place) {
  const worst = new Map(
    [...option.customers, ...standard.customers].map((each) => [each.node, each]),
  );
  if (!worst.size) return null;
  const pressureIn = ({ customers, customers_affected }, node) => {
    const found = customers.find((each) => each.node === node);
    return found
      ? pressure(found.pressure_m)
      : customers.length < customers_affected
        ? "–"
        : "Not short";
  };
  const rows = [...worst.values()]
    .slice(0, MOST_CUSTOMERS_LISTED)
    .map(({ node, pressure_before_m }) => [
      place(node, { node }),
      pressure(pressure_before_m),
      pressureIn(option, node),
      pressureIn(standard, node),
    ]);
  const columns = numbers("Before", "This option", "Standard");
  return h(
    "details",
    h("summary", "Pressure of the worst-hit customers"),
    table(["Node", ...columns], rows),
  );
}
