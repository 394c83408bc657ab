// The pump plan: what it saves, when each pump runs, the prices, and the tanks' levels.

import { conditionBadges, holderOf, refusalOf, serviceButton } from "../../lib/control.js";
import { h, show } from "../../lib/dom.js";
import { dayAndTime, duration, flow, money, number, percent, position } from "../../lib/format.js";
import { now } from "../../lib/live.js";
import { planWarnings } from "../../lib/plans.js";
import { site } from "../../lib/site.js";
import { callout, card, empty, figure } from "../../lib/widgets.js";
import { approveButton } from "../log/proposals.js";
import { levelChart, priceChart, scheduleChart } from "./charts.js";

const NO_PLAN =
  "No pump plan is in force or waits for approval, so the pumps follow their PLCs. A plan needs " +
  "prices. After one is declined, the next comes with a new tariff, an incident or the timer.";
const pumps = site.actuators.filter(({ kind }) => kind === "pump").map(({ id }) => id);

export function open(page) {
  if (!pumps.length) return page.root.append(empty("This network has no pumps."));
  const seen = { "plans/pumps": null, levels: [], control: null, state: null };
  const [summary, side] = [h("div.stack"), h("div.stack")];
  const scheduleBox = h("div.chart", { style: { height: `${4.5 + 1.7 * pumps.length}rem` } });
  const [priceBox, ...tankBoxes] = [null, ...site.tanks].map(() => h("div.chart.low"));
  const titled = (title, box) => h("section", h("h2", title), box);
  const charts = card(
    null,
    titled("Schedule", scheduleBox),
    titled("Price of electricity", priceBox),
    site.tanks.map(({ id }, place) => titled(`Level in ${id}`, tankBoxes[place])),
  );
  page.root.append(h("div.sheet", h("div.columns", h("div.stack", summary, charts), side)));
  const schedule = page.chart(scheduleBox, "When each pump has run, and when it is planned to");
  const prices = page.chart(priceBox, "The price of electricity over the plan");
  const tanks = site.tanks.map(({ id }, place) =>
    page.chart(tankBoxes[place], `The actual and forecast level in ${id}`),
  );

  function drawCharts() {
    const { "plans/pumps": plan, levels } = seen;
    const present = seen.state ? Date.parse(seen.state.time) : now();
    priceBox.parentElement.hidden = !plan;
    schedule.draw(scheduleChart(pumps, plan, levels, present));
    if (plan) prices.draw(priceChart(plan, present));
    site.tanks.forEach((tank, place) => tanks[place].draw(levelChart(tank, plan, levels, present)));
  }

  for (const route in seen) {
    page.watch(route, (answer) => {
      const isFirstState = route === "state" && !seen.state;
      seen[route] = answer;
      if (!seen.control || !seen.state) return;
      const plan = seen["plans/pumps"];
      show(summary, plan ? planCard(plan, seen.control) : card(null, empty(NO_PLAN)));
      show(
        side,
        card(
          "Pumps",
          pumps.map((id) => pumpRow(id, seen)),
        ),
        plan && notesCard(plan),
      );
      if (route !== "state" || isFirstState) drawCharts();
    });
  }
}

function planCard(plan, control) {
  const { cost, baseline_cost, saving, currency } = plan;
  const share = baseline_cost > 0 ? `${percent(Math.abs(saving) / baseline_cost)}, ` : "";
  return card(
    null,
    planWarnings(plan),
    h(
      "div.figures",
      plan.comparable
        ? figure(
            saving < 0 ? "Extra cost" : "Saving",
            money(Math.abs(saving), currency),
            `${share}with stored water counted`,
          )
        : figure("Saving", "Unknown", "a tank empties in one of the two"),
      figure("This plan", money(cost, currency), `for ${duration(plan.duration_s)}`),
      figure("Usual controls", money(baseline_cost, currency), "for the same time"),
      figure("Energy", `${number(plan.energy_kwh)} kWh`, `at most ${number(plan.peak_kw)} kW`),
    ),
    standing(plan, control),
    !plan.feasible &&
      callout(
        "warning",
        h("strong", "No schedule was found that keeps every limit.\n"),
        plan.breaches.map(({ message }) => message).join("\n"),
      ),
  );
}

function standing(plan, control) {
  const [waiting, active] = [control.pending, control.active].map((all) =>
    all.find(({ source }) => source === "pumps"),
  );
  if (!waiting)
    return active
      ? callout(null, h("strong", "This plan is in force."))
      : callout("warning", "This plan is not in force. The pumps follow their PLCs.");
  const meanwhile = active
    ? "An earlier plan runs meanwhile."
    : "The pumps follow their PLCs meanwhile.";
  return callout(
    "action",
    h(
      "div.row.apart",
      h("span", h("strong", "This plan waits for approval. "), meanwhile),
      approveButton(waiting, plan),
    ),
  );
}

function pumpRow(id, { state, control }) {
  const [speed, refusal] = [state.positions[id], refusalOf(id, control)];
  return h(
    "div.item",
    h(
      "div",
      h("strong", id),
      conditionBadges(id, control),
      h("p.note", position(id, speed), speed > 0 && `, ${flow(state.flows_lps[id])}`),
      h("p.note", `Follows ${holderOf(id, control)}`),
      refusal && h("p", `The guard refuses its setpoint: ${refusal}.`),
    ),
    serviceButton(id, control, { class: "small" }),
  );
}

function notesCard({ start, state, notes }) {
  const basis = state.source === "model" ? "the model alone" : "live readings";
  return card(
    "About this plan",
    [`It starts ${dayAndTime(start)}, from ${basis}.`, ...notes].map((note) => h("p.note", note)),
  );
}
