// Who or what decided each thing and why; what waits for approval; overrides, and the stop.

import { h, show } from "../../lib/dom.js";
import { PLAN_ROUTES, plansBySource } from "../../lib/plans.js";
import { card } from "../../lib/widgets.js";
import { actuatorsCard, stopCard } from "./controls.js";
import { showLines } from "./lines.js";
import { pendingCard } from "./proposals.js";

export function open(page) {
  const seen = { control: null, state: null, ...PLAN_ROUTES };
  const [pending, lines, side] = [h("div.stack"), card(), h("div.stack")];
  page.root.append(h("div.sheet.log", h("div.columns", h("div.stack", pending, lines), side)));
  showLines(page, lines);
  for (const route in seen) {
    page.watch(route, (answer) => {
      seen[route] = answer;
      if (!seen.control) return;
      show(pending, pendingCard(seen.control, plansBySource(seen)));
      show(side, stopCard(seen.control), actuatorsCard(seen));
    });
  }
}
