// What each hydrant gives now, against what it must.

import { h } from "../../lib/dom.js";
import { count, dayAndTime, flow, number, pressure } from "../../lib/format.js";
import { planWarnings } from "../../lib/plans.js";
import {
  callout,
  card,
  empty,
  facts,
  figure,
  numbers,
  table,
  textButton,
} from "../../lib/widgets.js";
import { symbol } from "../../map/shapes.js";

const MOST_ROWS = 30;
const LEGEND = [
  { shape: "hydrant", tone: "muted", text: "Meets its need" },
  { shape: "hydrant", tone: "warning", text: "Falls short" },
  { shape: "hydrant", tone: "alarm", text: "Weakened by a closure or a low tank" },
];

export function hydrants({ is_on, survey, weakened }, chosen, choose) {
  if (!is_on) return { body: empty("The site lists no hydrants, or their survey is turned off.") };
  if (!survey) return { body: empty("Waiting for the first survey…") };
  const isWeakened = new Set(weakened);
  const share = (each) => each.available_flow_lps / each.required_flow_lps;
  const ranked = survey.hydrants.toSorted(
    (one, other) => isWeakened.has(other.id) - isWeakened.has(one.id) || share(one) - share(other),
  );
  const toneOf = (each) =>
    isWeakened.has(each.id) ? "alarm" : each.meets_flow ? "muted" : "warning";
  const marks = ranked.map((each) => ({
    at: { hydrant: each.id },
    shape: "hydrant",
    tone: toneOf(each),
    size: each.meets_flow ? 0.8 : 1.15,
  }));
  const rating = ranked.find(({ id }) => id === chosen);
  const ring = { at: { hydrant: chosen }, shape: "ring", tone: "action", size: 2.1, label: chosen };
  const source = survey.state.source === "model" ? "the model alone" : "the live state";
  return {
    body: [
      planWarnings(survey, { noun: "survey", next: "It is made again while no fire is open." }),
      weakened.length > 0 &&
        callout(
          "alarm",
          `A closure or a low tank has weakened ${count(weakened.length, "hydrant")}.`,
        ),
      summary(survey),
      rating && details(rating),
      card(
        ranked.length > MOST_ROWS ? `The ${MOST_ROWS} weakest` : "Weakest first",
        weakest(ranked, toneOf, choose),
      ),
    ],
    notes: [`Surveyed from ${source} at ${dayAndTime(survey.state.time)}.`, ...survey.notes],
    marks: rating ? [ring, ...marks] : marks,
    legend: LEGEND,
  };
}

function summary({ hydrants, residual_pressure_m }) {
  const enough = hydrants.filter((each) => each.meets_flow).length;
  const safely = hydrants.filter((each) => each.safe_flow_lps >= each.required_flow_lps).length;
  const residual = pressure(residual_pressure_m);
  return h(
    "div.figures",
    figure(
      "Meet their need",
      `${number(enough)} of ${number(hydrants.length)}`,
      `with ${residual} left at the hydrant`,
    ),
    figure(
      "Meet it safely",
      `${number(safely)} of ${number(hydrants.length)}`,
      `with ${residual} left for customers too`,
    ),
  );
}

function details(rating) {
  return card(
    `Hydrant ${rating.id}`,
    facts([
      ["Available", flow(rating.available_flow_lps)],
      ["Required", flow(rating.required_flow_lps)],
      ["Safe for customers", flow(rating.safe_flow_lps)],
      rating.limiting_node && ["First to lose pressure", rating.limiting_node],
      ["Static pressure", pressure(rating.static_pressure_m)],
    ]),
  );
}

function weakest(ranked, toneOf, choose) {
  return table(
    ["Hydrant", "NFPA class", ...numbers("Available", "Required")],
    ranked
      .slice(0, MOST_ROWS)
      .map((each) => [
        [
          symbol("hydrant", toneOf(each)),
          " ",
          textButton(each.id, () => choose(each.id, [{ hydrant: each.id }])),
        ],
        each.class,
        flow(each.available_flow_lps),
        flow(each.required_flow_lps),
      ]),
  );
}
