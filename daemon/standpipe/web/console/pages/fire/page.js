// Raise a fire or a drill on the map, weigh its options, and act on one.

import { h, show } from "../../lib/dom.js";
import { searchBox } from "../../lib/search.js";
import { locate, nearestNode, network } from "../../lib/site.js";
import { choices } from "../../lib/widgets.js";
import { fireMark, placeOf } from "../../map/incidents.js";
import { symbol } from "../../map/shapes.js";
import { actions } from "./actions.js";
import { comparison } from "./comparison.js";
import { front, optionPicker } from "./front.js";
import { heading } from "./heading.js";
import { watchIncidents } from "./incident.js";
import { legendFor, optionMarks } from "./marks.js";
import { raiseForm } from "./raise.js";

const NEW = "";

export function open(page) {
  let [incidents, control] = [[], null];
  let spot = network.nodes.has(page.params.get("node")) ? { node: page.params.get("node") } : null;
  let chosenId = spot ? NEW : page.params.get("id"); // with none, the first incident is shown
  let awaitedId = null; // raised here, and not yet heard of
  let picked = null; // the option that the operator is looking at, and of which plan
  let framed = null;

  const [mapBox, tabs, head, body, foot] = [
    h("div"),
    h("div.stack"),
    h("div.stack"),
    h("div.stack"),
    h("footer.buttons"),
  ];
  const search = searchBox("Or search for a node or hydrant", (thing) => aimAt(thing), [
    "hydrant",
    "node",
  ]);
  const chartBox = h("div.chart.front");
  page.root.append(
    h("div.split.wide", mapBox, h("aside.panel", tabs, head, search, chartBox, body, foot)),
  );
  const map = page.map(mapBox, {
    assets: ["hydrants"],
    onPick: (_, point) => current() || aim(onMap(point)),
  });
  const chart = page.chart(
    chartBox,
    "Each option's length of hose against the supply that customers lose",
  );

  function current() {
    return chosenId === NEW ? null : (incidents.find(({ id }) => id === chosenId) ?? incidents[0]);
  }

  function choose(id) {
    chosenId = id;
    page.remember(id ? { id } : {});
    draw();
  }

  function aim(place) {
    spot = place;
    choose(NEW);
  }

  function aimAt({ kind, id }) {
    aim({ node: kind === "hydrant" ? network.hydrants.get(id).node : id });
    map.fit([spot]);
  }

  function onRaised(id) {
    [spot, awaitedId] = [null, id];
    draw();
  }

  function draw() {
    if (incidents.some(({ id }) => id === awaitedId)) {
      [chosenId, awaitedId] = [awaitedId, null];
      page.remember({ id: chosenId });
    }
    const incident = current();
    // Stay with it, so that an alarm that comes later does not take its place under the pointer.
    chosenId = incident?.id ?? chosenId;
    const tab = (each) => ({
      value: each.id,
      label: [symbol("fire", fireMark(each).tone), each.id],
    });
    const options = [...incidents.map(tab), { value: NEW, label: "New fire or drill" }];
    show(tabs, incidents.length > 0 && choices("Incident", options, incident?.id ?? NEW, choose));
    search.hidden = Boolean(incident);
    chartBox.hidden = !(incident?.plan?.options.length > 1);
    mapBox.classList.toggle("aiming", !incident);
    if (incident) drawIncident(incident);
    else drawNew();
  }

  function drawNew() {
    show(head, h("div", h("h1", "New fire or drill"), h("p", "Click the map where the fire is.")));
    show(body, spot && raiseForm(spot, onRaised));
    show(foot);
    const aimed = spot ? [{ at: spot, shape: "fire", tone: "action" }] : [];
    map.mark([...aimed, ...incidents.map((each) => ({ ...fireMark(each), label: each.id }))]);
    map.legend([{ shape: "hydrant", tone: "faint", text: "Hydrant" }]);
    framed = null;
  }

  function drawIncident(incident) {
    const number = picked?.planId === incident.plan_id ? picked.number : incident.option_in_use;
    const option = incident.plan?.options[number];
    function pick(number) {
      picked = { planId: incident.plan_id, number };
      draw();
    }
    show(head, heading(incident, control), option && optionPicker(incident, control, number, pick));
    show(
      body,
      option &&
        comparison(incident, control, number, (places) =>
          map.fit([placeOf(incident.alarm), ...places]),
        ),
    );
    show(foot, actions(incident, control, number));
    if (!chartBox.hidden) chart.draw(front(incident.plan, number, pick));
    const others = incidents
      .filter((each) => each !== incident)
      .map((each) => ({ ...fireMark(each), size: 0.7, label: each.id }));
    map.mark([...(option ? optionMarks(incident, option) : [fireMark(incident)]), ...others]);
    map.legend(legendFor(incident, number));
    frameOnce(incident);
  }

  /** Around the fire and the hydrants of all its options, so that the map holds still while they are compared. */
  function frameOnce({ id, alarm, plan }) {
    const places = (plan?.options ?? []).flatMap((each) =>
      each.hydrants.map(({ id }) => ({ hydrant: id })),
    );
    const view = JSON.stringify([id, places]);
    if (view !== framed) map.fit([placeOf(alarm), ...places], 1.5);
    framed = view;
  }

  if (spot) {
    map.fit([spot]);
    page.remember({}); // or a refresh after the alarm would offer to raise it again
  }
  watchIncidents(page, (...latest) => {
    [incidents, control] = latest;
    draw();
  });
}

/** An automatic layout has no real places, so there a fire is at the nearest junction. */
function onMap(point) {
  if (network.metresPerUnit !== null) return point;
  return { node: nearestNode(locate(point), ({ kind }) => kind === "junction").id };
}
