// Choosing a response, and ticking its actions off.

import { actButton } from "../../lib/acts.js";
import { h } from "../../lib/dom.js";
import { number } from "../../lib/format.js";
import { live } from "../../lib/live.js";
import { outdatedBadge } from "../../lib/plans.js";
import { facts } from "../../lib/widgets.js";
import { crewButtons } from "./isolation.js";
import { responsePicker } from "./optimise.js";
import {
  actionTable,
  clock,
  doneBy,
  faultsOf,
  impactOf,
  planWarningsOf,
  post,
  whatOf,
} from "./responses.js";

export function chooseStep(view) {
  const { progress, isRethinking, set } = view;
  const rethink = () => set({ isRethinking: !isRethinking });
  const label = isRethinking ? "Keep the present response" : "Choose another response";
  return [
    showsToDo(view) ? toDoList(view) : candidates(view),
    progress.done.length > 0 && h("section", h("h2", "Done"), actionTable(view, progress.done)),
    isUnderWay(view) && h("div.buttons", h("button", { onclick: rethink }, label)),
  ];
}

/** Never both the orders and a candidate's actions, which could be taken for each other. */
export function showsToDo(view) {
  return isUnderWay(view) && !view.isRethinking;
}

function candidates(view) {
  const { picked } = view;
  return h(
    "section.stack",
    responsePicker(view),
    picked.choice !== undefined && [
      faultsOf(picked),
      actionTable(view, picked.actions),
      h("div.buttons", chooseButton(view, picked, "primary")),
    ],
  );
}

/** In advise mode, or for a burst that is only suspected, a recommendation is nobody's orders. */
export function isUnderWay({ course, offered }) {
  const isOwnMaster = !offered && live.update?.status.mode === "control";
  return Boolean(course && (course.chosen_by || isOwnMaster));
}

function toDoList(view) {
  const { failure, course, to_do } = view;
  const row = (action) =>
    h(
      "div.item",
      h(
        "div",
        h("p", `${clock(failure, action.start_s)} `, whatOf(view, action)),
        doneBy(view, action),
      ),
      !action.remote && crewButtons(view, action),
    );
  const whose = course.chosen_by ? `chosen by ${course.chosen_by}` : "as Standpipe recommends";
  return h(
    "section.stack.tight",
    h("h2", `To do, ${whose}`, outdatedBadge(view.plan)),
    to_do.length ? to_do.map(row) : h("p.note", "Nothing is left to do."),
  );
}

export function chooseButton(view, response, style) {
  const { failure, plan_id, planning, set } = view;
  async function run() {
    await post(failure, "choose", { plan_id, option: response.choice });
    set({ step: "Choose", isRethinking: false });
  }
  const isRemote = response.actions.some(({ remote }) => remote);
  const dialog = () => ({
    title: `Choose ${response.title} for ${failure.id}?`,
    text: h(
      "div.stack",
      facts([
        ["Impact", impactOf(response)],
        ["Cost", number(response.cost)],
      ]),
      planWarningsOf(view),
      faultsOf(response),
      actionTable({ failure }, response.actions),
      h(
        "p",
        isRemote
          ? "This approves its setpoints, which go out as they fall due."
          : "It sends no setpoint. Give the crews their orders.",
      ),
    ),
    confirm: "Choose",
    run,
  });
  return actButton(`Choose ${response.title}`, dialog, {
    class: style,
    disabled: planning === "first",
  });
}
