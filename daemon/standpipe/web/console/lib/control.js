// What is said and done about actuators, on any page. `control` is the answer of GET /control.

import { actButton } from "./acts.js";
import { path, send } from "./api.js";
import { h } from "./dom.js";
import { moment, position, units } from "./format.js";
import { actuators, nameOf } from "./site.js";
import { badge, choices, numberField } from "./widgets.js";

const HOLDERS = {
  operator: "an operator",
  fire: "a fire",
  failure: "a failure",
  pumps: "the pump plan",
  pressure: "the pressure plan",
};

export function overrideOf(id, control) {
  return control.active.find((proposal) => proposal.source === `operator/${id}`);
}

export function refusalOf(id, control) {
  return Object.hasOwn(control.refusals, id) ? control.refusals[id].why : null;
}

/** The setpoint that has gone out and still holds, if there is one. */
export function orderOf(id, control) {
  const hold = Object.hasOwn(control.holds, id) ? control.holds[id] : null;
  return hold && !hold.handed_back ? hold.order : null;
}

export function holderOf(id, control) {
  const order = orderOf(id, control);
  if (!order) return "its PLC";
  return order.source === "return" ? "the way back to normal" : HOLDERS[order.reason];
}

/** Whatever is not normal about an actuator. */
export function conditionBadges(id, control) {
  const conditions = [
    refusalOf(id, control) && ["Setpoint refused", "alarm"],
    control.not_following.includes(id) && ["Not following", "alarm"],
    control.out_of_service.includes(id) && ["Out of service", "warning"],
    control.locked.includes(id) && ["Locked out", "warning"],
    overrideOf(id, control) && ["Overridden", "warning"],
  ];
  return conditions.filter(Boolean).map(([text, tone]) => [" ", badge(text, tone)]);
}

export function overrideButton(id, control, present, attributes) {
  const name = nameOf(id);
  const held = overrideOf(id, control);
  if (held) {
    const text = `${held.approved_by} holds it until ${moment(held.expires)}. It goes back to the plans, or to its PLC.`;
    const run = () => send("DELETE", path`overrides/${id}`);
    return actButton(
      "End override",
      { title: `End the override of ${name}?`, text, confirm: "End override", run },
      attributes,
    );
  }
  const isPrv = actuators.get(id).kind === "prv";
  const run = ({ value, minutes }) =>
    send("PUT", path`overrides/${id}`, {
      value: isPrv ? units.pressure.to(value) : Number(value),
      duration_s: 60 * minutes,
    });
  const dialog = () => ({
    title: `Override ${name}`,
    text: "It is held there, above every plan, even a fire's. The guard may still refuse the move.",
    fields: h(
      "div.stack",
      valueField(id, present),
      numberField({
        name: "minutes",
        label: "For",
        unit: "minutes",
        value: 60,
        min: 1,
        max: 10_080,
      }),
    ),
    confirm: "Override",
    run,
  });
  return actButton("Override", dialog, attributes);
}

export function lockButton(id, control, attributes) {
  const name = nameOf(id);
  const [label, title, usually, method] = control.locked.includes(id)
    ? ["Unlock", `Unlock ${name}?`, "Plans may move it again.", "DELETE"]
    : ["Lock out", `Lock ${name} out?`, "It is left to its PLC, and plans do without it.", "PUT"];
  const text = control.out_of_service.includes(id)
    ? "It is out of service, so Standpipe still holds it off until it is put back."
    : usually;
  return actButton(
    label,
    { title, text, confirm: label, run: () => send(method, path`locks/${id}`) },
    attributes,
  );
}

export function serviceButton(id, control, attributes) {
  const act = (method) => () => send(method, path`out-of-service/${id}`);
  if (control.out_of_service.includes(id)) {
    const text = "It goes back to its PLC, or to a plan, and may start at once.";
    return actButton(
      "Put back",
      { title: `Put ${id} back in service?`, text, confirm: "Put back", run: act("DELETE") },
      attributes,
    );
  }
  const text =
    "Standpipe stops it, plans without it, and keeps it off even through a stop or a lock-out. " +
    "This is no isolation: its PLC can still start it if Standpipe's setpoints no longer arrive, " +
    "so isolate it on site before anyone works on it.";
  const dialog = {
    title: `Take ${id} out of service?`,
    text,
    confirm: "Take out of service",
    run: act("PUT"),
  };
  return actButton("Take out of service", dialog, attributes);
}

function valueField(id, present) {
  const { kind, lowest, highest } = actuators.get(id);
  if (kind !== "prv") {
    const values = [...new Set(kind === "pump" ? [0, lowest, 1] : [0, 1])];
    const options = values.map((value) => ({ value, label: position(id, value) }));
    return choices("value", options, values.includes(present) ? present : 1);
  }
  const { from, symbol, decimals } = units.pressure;
  const rounded = (metres, round) => round(from(metres) * 10 ** decimals) / 10 ** decimals;
  const [min, max] = [rounded(lowest, Math.ceil), rounded(highest, Math.floor)];
  const value = present === undefined ? null : rounded(present, Math.round);
  return numberField({
    name: "value",
    label: `Outlet pressure, ${min} to ${max}`,
    unit: symbol,
    value,
    min,
    max,
  });
}

export function whyWaiting(proposal) {
  return proposal.waits_because ?? "control was stopped or restarted";
}
