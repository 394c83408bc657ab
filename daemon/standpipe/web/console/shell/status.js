// What is in view on every page: mode, trust, the age of the data, incidents, and trouble.

import { h, show } from "../lib/dom.js";
import { count, dayAndZone, duration, exactTime, percent, time } from "../lib/format.js";
import { onUpdate } from "../lib/live.js";
import { site } from "../lib/site.js";

const MODES = {
  advise: ["Advise", "Nothing moves until an operator approves."],
  control: ["Control", "Standpipe acts by itself, within its limits."],
};

export function showStatus() {
  const [brand, status, banners] = ["#brand", "#status", "#banners"].map((id) =>
    document.querySelector(id),
  );
  show(brand, h("span.label", "Standpipe"), h("strong", { title: site.name }, site.name));
  onUpdate(({ update, isLost, unread }) => {
    document.body.classList.toggle("lost", isLost);
    document.title = `${isLost ? "NO CONNECTION" : headline(update)} · ${site.name}`;
    if (update)
      show(
        status,
        cells(update).map((cell) => showCell(cell, isLost)),
      );
    show(
      banners,
      isLost ? lostBanner(update) : [unreadBanner(unread), lossBanner(update), troubles(update)],
    );
  });
}

function cells(update) {
  const { status, age_s, pending, suspected } = update;
  const [mode, meaning] = MODES[status.mode];
  const isStale = age_s === null || age_s > site.stale_after_s;
  const isUrgent = pending.some((source) => /^(fire|failure)\//.test(source));
  return [
    {
      label: "Mode",
      value: status.stopped ? "Stopped" : mode,
      tone: status.stopped && "warning",
      title: meaning,
    },
    {
      label: "Trust",
      value: percent(status.trust),
      tone: !(status.trust >= site.min_trust) && "warning",
      title: "How well the model agrees with the sensors.",
    },
    {
      label: "Data",
      value: age_s === null ? "None" : `${duration(age_s)} old`,
      tone: isStale && "warning",
    },
    {
      label: "Incidents",
      value: incidents(update) || "None",
      tone: status.incidents.length ? "alarm" : suspected.length > 0 && "warning",
      href: mostUrgent(update),
    },
    {
      label: "To approve",
      value: pending.length || "None",
      tone: isUrgent ? "alarm" : pending.length > 0 && "action",
      href: "#/log",
    },
    { label: dayAndZone(update.time), value: time(update.time), title: site.timezone },
  ];
}

function showCell({ label, value, tone, title, href }, isLost) {
  const attributes = { "data-tone": !isLost && tone, title, href };
  return h(
    href ? "a.cell" : "div.cell",
    attributes,
    h("span.label", label),
    h("strong", isLost ? "?" : value),
  );
}

function incidents({ fires, failures, suspected, drills }) {
  const counts = {
    fire: fires.length,
    failure: failures.length,
    "possible burst": suspected.length,
    drill: drills.length,
  };
  return Object.keys(counts)
    .filter((kind) => counts[kind])
    .map((kind) => count(counts[kind], kind))
    .join(", ");
}

/** By id, or the link would leave a drill on the screen while a real fire waits. */
function mostUrgent({ fires, failures, suspected }) {
  const [page, id] = fires.length ? ["fire", fires[0]] : ["failure", failures[0] ?? suspected[0]];
  return id === undefined ? "#/fire" : `#/${page}?${new URLSearchParams({ id })}`;
}

function headline(update) {
  return incidents(update) || "Standpipe";
}

function lostBanner(update) {
  const since = update ? ` since ${exactTime(update.time)}` : "";
  return banner(
    "alarm",
    `No connection to Standpipe${since}.`,
    "What you see is out of date. Trying again…",
  );
}

function unreadBanner(routes) {
  const why = `Standpipe gives no answer for: ${[...routes].join(", ")}. Trying again…`;
  return routes.size > 0 && banner("alarm", "This page is out of date.", why);
}

function lossBanner({ status: { loss } }) {
  const toResume = h("a", { href: "#/log" }, "Resume is on the Log page.");
  return loss && banner("alarm", "Stored data has been lost.", [loss, " ", toResume]);
}

function troubles({ status, doubt, bar }) {
  if (!status.online) {
    return banner(
      "alarm",
      "Standpipe cannot reach its broker.",
      "It hears no readings or alarms, and sends nothing.",
    );
  }
  return [
    bar && banner("alarm", "Standpipe sends no setpoints,", `because ${bar}.`),
    status.stopped &&
      banner(
        "warning",
        "Control is stopped.",
        "Every valve and pump is left to its PLC, but for pumps that are out of service.",
      ),
    !status.ready &&
      banner(
        "warning",
        "Standpipe is not ready.",
        "It is starting, or a part of it is reconnecting.",
      ),
    status.ready &&
      doubt &&
      banner("warning", "The picture may be wrong:", `${doubt}. Standpipe will not act by itself.`),
  ];
}

function banner(tone, lead, rest) {
  return h("p.banner", { "data-tone": tone }, h("strong", lead), " ", rest);
}
