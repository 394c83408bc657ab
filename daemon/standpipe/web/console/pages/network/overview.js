// The network at a glance: what needs attention, then the tanks, pumps and valves.

import { conditionBadges } from "../../lib/control.js";
import { h } from "../../lib/dom.js";
import { count, flow, length, percent, positionIn, pressure } from "../../lib/format.js";
import { incidentLink, partsOf, planWarnings } from "../../lib/plans.js";
import { nameOf, network, site } from "../../lib/site.js";
import { bar, numbers, table, textButton } from "../../lib/widgets.js";
import { failureMark, fireMark } from "../../map/incidents.js";
import { isAbnormal, pressureTone } from "../../map/pressure.js";
import { symbol } from "../../map/shapes.js";

const MOST_SENSORS_LISTED = 6;
const NEARLY_EMPTY = 0.1;

export function overview(seen, goTo) {
  const { state, control } = seen;
  const link = (kind, id, label = id) => textButton(label, () => goTo({ kind, id }));
  const actuatorRow = ({ id }) => [
    [link("link", id, nameOf(id)), conditionBadges(id, control)],
    positionIn(state, id),
    flow(state.flows_lps[id]),
  ];
  const pumps = site.actuators.filter(({ kind }) => kind === "pump");
  const valves = site.actuators.filter(({ kind }) => kind !== "pump");
  const [now, through] = numbers("Now", "Flow");
  return h(
    "div.stack",
    attention(seen, link),
    site.tanks.length > 0 &&
      table(
        ["Tanks", "", ...numbers("Level")],
        site.tanks.map((tank) => tankRow(tank, state, link)),
      ),
    pumps.length > 0 && table(["Pumps", now, through], pumps.map(actuatorRow)),
    valves.length > 0 && table(["Remote valves", now, through], valves.map(actuatorRow)),
  );
}

/** The sensors that the twin is not using. With no readings at all, the banner says enough. */
export function sensorTroubles({ tags, suspect_tags, age_s }) {
  if (age_s === null || age_s > site.stale_after_s) return [];
  const troubleOf = (id, { status }) => {
    if (suspect_tags.includes(id) || status === "rejected") return "disagrees with the model";
    return status === "missing" && "is silent";
  };
  return Object.entries(tags)
    .map(([id, tag]) => ({ id, trouble: troubleOf(id, tag) }))
    .filter(({ trouble }) => trouble);
}

export function fullness({ min_level_m, max_level_m }, levelM) {
  const share = Math.min(1, Math.max(0, (levelM - min_level_m) / (max_level_m - min_level_m)));
  return { share, tone: share < NEARLY_EMPTY ? "warning" : null };
}

function attention(seen, link) {
  const { state, control, incidents, failures } = seen;
  const sensors = sensorTroubles(state);
  const unlisted = sensors.length - MOST_SENSORS_LISTED;
  const routine = [
    ["pump", "Pump plan", seen["plans/pumps"]],
    ["valve", "Pressure plan", seen["plans/pressure"]],
  ];
  const items = [
    ...incidents.map((each) =>
      incidentItem(fireMark(each), "Fire", `fire/${each.alarm.id}`, each.plan),
    ),
    ...failures.map((each) =>
      incidentItem(
        failureMark(each),
        each.offered ? "Possible burst" : "Failure",
        `failure/${each.failure.id}`,
        each.plan,
      ),
    ),
    ...shortages(state.pressures_m, link),
    ...plantTroubles(state, control, link),
    ...routine
      .filter(([, , plan]) => plan?.outdated_because)
      .map(([shape, title, plan]) => [shape, "warning", title, planWarnings(plan)]),
    ...sensors
      .slice(0, MOST_SENSORS_LISTED)
      .map(({ id, trouble }) => ["sensor", "warning", link("sensor", id), ` ${trouble}`]),
    ...(unlisted > 0
      ? [["sensor", "warning", `And ${count(unlisted, "more sensor")}, marked on the map`]]
      : []),
  ];
  const list = h(
    "ul.attention",
    items.map(([shape, tone, ...words]) => h("li", symbol(shape, tone), h("div", words))),
  );
  const calm = state.doubt
    ? "The model shows no customer short of pressure."
    : "Every customer has enough pressure.";
  return h(
    "section.stack.tight",
    h("h2", items.length ? "Needs attention" : calm),
    items.length > 0 && list,
  );
}

function incidentItem({ shape, tone }, title, source, plan) {
  const link = incidentLink(source, partsOf(source).id);
  return [shape, tone, `${title} `, link, planWarnings(plan, { source, isShort: true })];
}

function plantTroubles(state, control, link) {
  const low = site.tanks.filter((tank) => fullness(tank, state.levels_m[tank.id]).tone);
  const astray = site.actuators.filter(({ id }) => control.not_following.includes(id));
  return [
    ...low.map(({ id }) => ["tank", "warning", link("node", id), " is nearly empty"]),
    ...astray.map(({ id, kind }) => [
      kind === "pump" ? "pump" : "valve",
      "alarm",
      link("link", id, nameOf(id)),
      " is not following its setpoint",
    ]),
  ];
}

function shortages(pressures, link) {
  const short = { cut: [], alarm: [], warning: [] };
  for (const node of network.nodes.values()) {
    const tone = node.has_customers && pressureTone(node, pressures[node.id]);
    if (isAbnormal(tone)) short[tone].push(node.id);
  }
  const words = {
    cut: "cut off",
    alarm: `under ${pressure(site.no_supply_m)}`,
    warning: `under ${pressure(site.full_supply_m)}`,
  };
  return Object.entries(short)
    .filter(([, ids]) => ids.length)
    .map(([tone, ids]) => {
      const worst = ids.reduce((one, other) => (pressures[other] < pressures[one] ? other : one));
      const example = tone === "cut" ? "such as" : `down to ${pressure(pressures[worst])} at`;
      return [
        "dot",
        tone,
        `${count(ids.length, "customer point")} ${words[tone]}, ${example} `,
        link("node", worst),
      ];
    });
}

function tankRow(tank, state, link) {
  const levelM = state.levels_m[tank.id];
  const { share, tone } = fullness(tank, levelM);
  return [
    link("node", tank.id),
    bar(share, tone),
    [length(levelM), h("span.note", ` ${percent(share)}`)],
  ];
}
