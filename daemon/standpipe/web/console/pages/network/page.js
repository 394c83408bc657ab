// The live map, and beside it what needs attention or what was clicked.

import { h, show } from "../../lib/dom.js";
import { PLAN_ROUTES } from "../../lib/plans.js";
import { searchBox, titleOf } from "../../lib/search.js";
import { locate } from "../../lib/site.js";
import { empty } from "../../lib/widgets.js";
import { failureMark, fireMark } from "../../map/incidents.js";
import { ASSET_LEGEND } from "../../map/assets.js";
import { PRESSURE_LEGEND } from "../../map/pressure.js";
import { details } from "./details.js";
import { overview, sensorTroubles } from "./overview.js";

const placeFor = ({ kind, id }) => ({ [kind]: id });

export function open(page) {
  const seen = { state: null, control: null, ...PLAN_ROUTES };
  let chosen = ["node", "link", "hydrant", "sensor", "valve", "tanker"]
    .map((kind) => ({ kind, id: page.params.get(kind) }))
    .find((thing) => thing.id && locate(placeFor(thing)));
  const [mapBox, body] = [h("div"), h("div.stack")];
  page.root.append(h("div.split", mapBox, h("aside.panel", searchBox("Search by id", goTo), body)));
  const map = page.map(mapBox, { onPick: choose });
  map.legend(PRESSURE_LEGEND, ASSET_LEGEND);
  map.fit(chosen ? [placeFor(chosen)] : []);

  function choose(thing) {
    chosen = thing;
    page.remember(thing ? placeFor(thing) : {});
    draw();
  }

  function goTo(thing) {
    map.fit([placeFor(thing)]);
    choose(thing);
  }

  function draw() {
    map.mark(marks(seen, chosen));
    if (!seen.state || !seen.control) show(body, empty("Waiting for the first estimate…"));
    else show(body, chosen ? details(chosen, seen, choose) : overview(seen, goTo));
  }

  for (const route in seen) {
    page.watch(route, (answer) => {
      seen[route] = answer;
      if (route === "state") map.showPressures(answer.pressures_m, answer.closed_links);
      draw();
    });
  }
  page.root.addEventListener("keydown", ({ key }) => key === "Escape" && choose(null));
  draw();
}

function marks({ state, incidents, failures }, chosen) {
  const fires = incidents.map((each) => ({ ...fireMark(each), label: each.alarm.id }));
  const open = [
    ...fires,
    ...failures.map((each) => ({ ...failureMark(each), label: each.failure.id })),
  ];
  const troubles = state ? sensorTroubles(state) : [];
  const sensors = troubles.map(({ id }) => ({
    at: { sensor: id },
    shape: "sensor",
    tone: "warning",
    size: 1.5,
  }));
  if (!chosen) return [...open, ...sensors];
  const at = placeFor(chosen);
  const ring = { at, shape: "ring", tone: "action", size: 2.1, label: titleOf(chosen) };
  return [
    ring,
    ...open,
    ...sensors,
    ...(locate(at).kind === "pipe" ? [{ at, shape: "pipe", tone: "action" }] : []),
  ];
}
