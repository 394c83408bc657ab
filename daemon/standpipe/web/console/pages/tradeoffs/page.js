// The ranked pump schedules, with sliders to try other weights. The daemon does the ranking.

import { actButton } from "../../lib/acts.js";
import { get, send } from "../../lib/api.js";
import { h, show } from "../../lib/dom.js";
import { dayAndTime, flow } from "../../lib/format.js";
import { planWarnings } from "../../lib/plans.js";
import { site } from "../../lib/site.js";
import { callout, card, empty, facts, textButton } from "../../lib/widgets.js";
import { criteriaOf } from "./criteria.js";
import { frontChart, optionsTable, runsChart } from "./options.js";
import { asSetting, movedTo, placeSliders, slider } from "./weights.js";

const POLICIES = {
  ranked:
    "The daemon plans the winner under the site's weights, unless its running plan is nearly as good.",
  cheapest: "The daemon plans the cheapest schedule, so this ranking is only advice.",
};

export function open(page) {
  const pumpCount = site.actuators.filter(({ kind }) => kind === "pump").length;
  if (!pumpCount) return page.root.append(empty("This network has no pumps."));
  const [summary, list, detail, side] = [
    h("div.stack"),
    h("div.options"),
    h("div.stack"),
    h("div.stack"),
  ];
  const frontBoxes = [h("div.chart"), h("div.chart"), h("div.chart")];
  const frontsBox = h("div.fronts", frontBoxes);
  const runsBox = h("div.chart", { style: { height: `${3 + 1.4 * pumpCount}rem` } });
  const main = h("div.stack", card(null, frontsBox, list), card(null, detail, runsBox));
  const columns = h("div.columns", main, side);
  page.root.append(h("div.sheet.tradeoffs", h("div.stack", summary, columns)));
  const fronts = frontBoxes.map((box) =>
    page.chart(box, "One criterion of each option, against its cost"),
  );
  const runs = page.chart(runsBox, "When each pump runs in this option");
  let view, trial, reranked, picked, trouble, isAsking;

  /** One question at a time, and then the latest, however fast a slider moves. */
  async function rerank() {
    if (isAsking || !trial || !view.tradeoffs) return;
    const [weights, tradeoffs] = [trial, view.tradeoffs];
    isAsking = true;
    const answer = await get(`tradeoffs/ranking?${new URLSearchParams(weights)}`).catch(
      (error) => error,
    );
    isAsking = false;
    trouble = answer instanceof Error && answer.message;
    if (trial && !trouble && answer.start === view.tradeoffs?.options[0].start) reranked = answer;
    draw();
    if (weights !== trial || tradeoffs !== view.tradeoffs) rerank();
  }

  function tryWeights(weights) {
    [trial, picked, trouble] = [weights, null, null];
    if (!weights) reranked = null;
    draw();
    rerank();
  }

  function pick(number) {
    picked = number;
    draw();
  }

  function draw() {
    const { tradeoffs } = view;
    show(summary, summaryCard(view));
    columns.hidden = !tradeoffs;
    if (!tradeoffs) return;
    frontsBox.hidden = tradeoffs.options.length < 2;
    const ranking = reranked ?? tradeoffs;
    const options = ranking.options.map((place) => ({
      ...tradeoffs.options.find(({ number }) => number === place.number),
      ...place,
    }));
    const shown = options.find(({ number }) => number === picked) ?? options[0];
    const marks = {
      planned: view.planned,
      picked: shown.number,
      winner: options[ranking.recommended]?.number,
    };
    const [criteria, weights] = [criteriaOf(shown), trial ?? tradeoffs.weights];
    const onMove = (name, weight) => tryWeights(movedTo(trial ?? tradeoffs.weights, name, weight));
    const sliders = criteria.map((each) =>
      slider(each, weights[each.name], ranking.stability[each.name], onMove),
    );
    const failure =
      trouble && callout("warning", `The order shown is not for these weights. ${trouble}`);
    show(
      side,
      card("Weights", failure, sliders, trial && trialNote(trial, () => tryWeights(null))),
    );
    placeSliders(side, weights);
    show(list, optionsTable(options, criteria, marks, pick));
    show(detail, optionDetail(shown, criteria, tradeoffs.leakage.length > 0));
    fronts.forEach((chart, place) =>
      chart.draw(frontChart(options, criteria[0], criteria[place + 1], marks, pick)),
    );
    runs.draw(runsChart(shown));
  }

  columns.hidden = true;
  page.watch("tradeoffs", (answer) => {
    if (answer.tradeoffs?.options[0].start !== view?.tradeoffs?.options[0].start)
      reranked = picked = null;
    view = answer;
    draw();
    rerank();
  });
}

function summaryCard({ policy, is_ranking, tradeoffs }) {
  const label = is_ranking ? "Ranking…" : tradeoffs ? "Rank again" : "Rank schedules";
  const button = actButton(
    label,
    { run: () => send("POST", "tradeoffs") },
    { disabled: is_ranking },
  );
  const title = tradeoffs
    ? `Schedules from ${dayAndTime(tradeoffs.options[0].start)}`
    : "No schedules have been ranked yet";
  const leak = ({ zone, flow_lps: [low, likely, high] }) =>
    `Leakage, ${zone}: ${flow(likely)} (${flow(low)} to ${flow(high)}).`;
  const notes = [
    POLICIES[policy],
    ...(tradeoffs?.leakage.map(leak) ?? []),
    ...(tradeoffs?.notes ?? []),
  ];
  return card(
    null,
    h("div.row.apart", h("h1", title), button),
    planWarnings(tradeoffs, { noun: "ranking", next: is_ranking && "A new one is being made." }),
    h("p.note", notes.join(" ")),
  );
}

function trialNote(weights, onReset) {
  return [
    callout("action", "These weights are only a trial. To keep them, put them in the site file."),
    h("pre", asSetting(weights)),
    textButton("Back to the site's weights", onReset),
  ];
}

function optionDetail(option, criteria, isLeaking) {
  const range = ({ heading, shown }) => [heading, `${shown(option)[0]} to ${shown(option)[2]}`];
  return [
    h("h2", `Option ${option.number}`),
    !option.feasible &&
      callout(
        "warning",
        h("strong", "It breaks a limit.\n"),
        option.breaches.map(({ message }) => message).join("\n"),
      ),
    isLeaking && [h("p.note", "From low to high leakage:"), facts(criteria.map(range))],
    option.notes.map((note) => h("p.note", note)),
  ];
}
