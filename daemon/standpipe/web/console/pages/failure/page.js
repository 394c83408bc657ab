// Report a burst or an outage, and work out the response in steps that can be taken in any order.

import { h, show } from "../../lib/dom.js";
import { outdatedBadge } from "../../lib/plans.js";
import { searchBox } from "../../lib/search.js";
import { locate, network } from "../../lib/site.js";
import { choices, empty } from "../../lib/widgets.js";
import { failureMark } from "../../map/incidents.js";
import { nearestLink } from "../../map/pick.js";
import { symbol } from "../../map/shapes.js";
import { chooseStep, showsToDo } from "./choose.js";
import { compareStep, responseMenu } from "./compare.js";
import { footer, heading } from "./heading.js";
import { impactStep } from "./impact.js";
import { isolationStep } from "./isolation.js";
import { placesHarmed, showResponse, showShutoff } from "./marks.js";
import { front, optimiseStep } from "./optimise.js";
import { raiseForm, reportList } from "./raise.js";
import { responsesOf } from "./responses.js";
import { addTo, whatIfStep } from "./what-if.js";

const NEW = "";
const STEPS = {
  Impact: impactStep,
  Isolation: isolationStep,
  "What if": whatIfStep,
  Optimise: optimiseStep,
  Compare: compareStep,
  Choose: chooseStep,
};

export function open(page) {
  const seen = { failures: null, control: null, state: null, "failure-reports": [] };
  const link = network.links.has(page.params.get("link")) ? page.params.get("link") : null;
  /** What the operator is looking at. `picked` and `rival` are keys of responses. */
  const look = { id: link ? NEW : page.params.get("id"), link, step: "Impact" };
  let framed = null;

  const [mapBoxes, menus] = [
    [h("div"), h("div")],
    [h("div.map-title"), h("div.map-title")],
  ];
  const [head, body, foot, chartBox] = [
    h("div.stack"),
    h("div.stack"),
    h("footer.buttons"),
    h("div.chart.front"),
  ];
  const search = searchBox(
    "Search by id",
    (thing) => take(thing, locate({ [thing.kind]: thing.id }), true),
    ["link", "valve", "tanker", "node"], // a node often has the same id as a link
  );
  page.root.append(
    h(
      "div.split.wide",
      h("div.maps", mapBoxes),
      h("aside.panel", head, search, chartBox, body, foot),
    ),
  );
  const [rivalMap, map] = mapBoxes.map((box) =>
    page.map(box, { assets: ["valves", "tankers"], onPick: take }),
  );
  mapBoxes.forEach((box, side) => box.append(menus[side]));
  rivalMap.follow(map);
  const chart = page.chart(chartBox, "Each option's cost against its impact");

  function set(change) {
    if ("id" in change && change.id !== look.id)
      Object.assign(look, { picked: null, rival: null, draft: null, isRethinking: false });
    Object.assign(look, change);
    page.remember(look.id ? { id: look.id } : {});
    draw();
  }

  function current() {
    return look.id === NEW
      ? null
      : (seen.failures.find(({ failure }) => failure.id === look.id) ?? seen.failures[0]);
  }

  /** A click or a search places a new failure, or adds to a what-if. */
  function take(thing, spot, isSought = false) {
    if (isSought) map.fit([spot]);
    if (!current())
      set({ id: NEW, link: thing?.kind === "link" ? thing.id : nearestLink(spot).id });
    else if (look.step === "What if" && look.draft && thing)
      set({ draft: addTo(viewOf(current()), thing) });
  }

  /** All that a step needs. */
  function viewOf(entry) {
    const responses = responsesOf(entry);
    const find = (key) => responses.find((each) => each.key === key);
    const picked = find(look.picked) ?? responses.find((each) => each.isRecommended);
    const goTo = (place) => map.fit([place]);
    return {
      ...entry,
      ...seen,
      responses,
      picked,
      rival: find(look.rival) ?? responses[0],
      draft: look.draft,
      isRethinking: look.isRethinking,
      set,
      goTo,
    };
  }

  function draw() {
    if (!Object.values(seen).every(Boolean)) return;
    if (seen.failures.some(({ failure }) => failure.id === look.awaited))
      return set({ id: look.awaited, awaited: null });
    const entry = current();
    look.id = entry?.failure.id ?? look.id; // so that a later alarm does not take its place
    const step = entry?.plan ? look.step : null;
    search.hidden = Boolean(entry) && !(step === "What if" && look.draft);
    chartBox.hidden = step !== "Optimise" || entry.plan.options.length < 2;
    mapBoxes[0].hidden = step !== "Compare";
    menus[1].hidden = !step || step === "Isolation";
    mapBoxes[1].classList.toggle("aiming", !search.hidden);
    const tab = (each) => ({
      value: each.failure.id,
      label: [symbol("burst", failureMark(each).tone), each.failure.id],
    });
    const options = [...seen.failures.map(tab), { value: NEW, label: "New failure" }];
    const tabs =
      seen.failures.length > 0 &&
      choices("Failure", options, entry?.failure.id ?? NEW, (id) => set({ id }));
    if (entry) drawFailure(viewOf(entry), step, tabs);
    else drawNew(tabs);
  }

  function drawNew(tabs) {
    show(
      head,
      tabs,
      h("div", h("h1", "New failure"), h("p", "Click the pipe, pump or valve that has failed.")),
    );
    show(
      body,
      look.link && raiseForm(look.link, (awaited) => set({ awaited, link: null, step: "Impact" })),
      reportList(seen["failure-reports"]),
    );
    show(foot);
    const aimed = look.link
      ? ["burst", "pipe"].map((shape) => ({ at: { link: look.link }, shape, tone: "action" }))
      : [];
    map.paintLinks(() => null);
    map.mark([...aimed, ...seen.failures.map(failureMark)]);
    map.legend();
    framed = null;
  }

  function drawFailure(view, step, tabs) {
    const isStale = view.planning === "first";
    const steps = Object.keys(STEPS).map((name) => ({ value: name, label: name }));
    show(
      head,
      tabs,
      heading(view),
      step &&
        h(
          "div.steps",
          choices("Step", steps, step, (step) => set({ step, isRethinking: false })),
        ),
    );
    show(
      body,
      step
        ? h("div.stack", { "data-key": step, class: isStale && "stale" }, STEPS[step](view))
        : empty("Working out the impact…"),
    );
    show(foot, footer(view));
    if (!chartBox.hidden) chart.draw(front(view));
    drawMaps(view, step);
  }

  function drawMaps(view, step) {
    const response = responseMapped(view, step);
    const outdated = outdatedBadge(view.plan);
    if (step === "Compare") {
      show(menus[0], responseMenu("Left map", view, "rival"), outdated);
      show(menus[1], responseMenu("Right map", view, "picked"), outdated);
      showResponse(rivalMap, view, view.rival);
    } else
      show(
        menus[1],
        response && h("p", response.title ? `Forecast: ${response.title}` : "Still to do", outdated),
      );
    if (step === "Isolation") showShutoff(map, view);
    else showResponse(map, view, response);
    const framing = `${view.failure.id} ${Boolean(step)} ${step === "Isolation"} ${step === "Compare"}`;
    if (framed !== framing) map.fit(placesHarmed(view, step === "Isolation"));
    framed = framing;
  }

  if (link) {
    map.fit([{ link }]);
    page.remember({}); // or a refresh after the report would offer it again
  }
  mapBoxes[0].hidden = chartBox.hidden = true;
  for (const route in seen) {
    page.watch(route, (answer) => {
      const isNews = route !== "state" || !seen.state; // the state is only for editing a what-if
      seen[route] = answer;
      if (isNews) draw();
    });
  }
}

/** A draft has no score yet, so its actions are drawn over the harm of the cheapest option. */
function responseMapped(view, step) {
  const { responses, picked, draft, to_do } = view;
  const [nothing, cheapest] = responses;
  if (step === "Choose" && showsToDo(view)) return { actions: to_do };
  if (step === "What if" && draft) return { ...cheapest, actions: draft.actions };
  return step === "Impact" ? nothing : picked;
}
