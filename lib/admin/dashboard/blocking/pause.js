// Starting a pause, and its countdown, which every page shows.
/** @import { Overview } from "../../overview.ts" */
/** @import { Say } from "../common/parts.js" */
import { h } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { api } from "../common/api.js";
import { countdown } from "../common/format.js";
import { typed } from "../common/forms.js";
import { Card } from "../common/parts.js";
import { ViewSelect, whyFixed } from "./own_rules.js";

const LENGTHS = { "30 seconds": 30, "5 minutes": 300, "1 hour": 3600, "1 day": 86_400 };
const TICK_MS = 250;

/** @param {keyof typeof LENGTHS} length @param {{ view?: string, say: Say }} options */
function pause(length, { view, say }) {
  api("pause", { method: "PUT", body: { seconds: LENGTHS[length], view: view || undefined } })
    .then(() => say(`Paused blocking for ${length}`), (error) => say(error.message, "bad"));
}

/** It counts by the server's clock, since the browser's may differ. @param {{ endsAt: number, time: number }} props */
function Countdown({ endsAt, time }) {
  const offset = useMemo(() => time - performance.now(), [time]);
  const [, setTick] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => setTick(performance.now()), TICK_MS);
    return () => clearInterval(timer);
  }, []);
  return h("b", { role: "timer" }, countdown(endsAt - offset - performance.now()));
}

/** @param {{ status: Overview, say: Say }} props */
export function RunningPauses({ status, say }) {
  return status.pauses.map(({ view, endsAt }) => {
    const resume = () =>
      api("pause", { method: "DELETE", body: { view } })
        .then(() => say("Ended the pause"), (error) => say(error.message, "bad"));
    const start = `Blocking is paused${view ? ` in the view ${view}` : ""}, and resumes in `;
    // Without a view, the server ends every pause.
    const label = view || status.pauses.length === 1 ? "Resume now" : "Resume all now";
    return h(
      "div",
      { class: "notice warn toolbar paused", key: view ?? "" },
      h("span", null, start, h(Countdown, { endsAt, time: status.time })),
      h("button", { disabled: Boolean(whyFixed(status)), onClick: resume }, label),
    );
  });
}

/** For the first page, where it is wanted in a hurry. @param {{ status: Overview, say: Say }} props */
export function QuickPause({ status, say }) {
  if (whyFixed(status) || status.local.blockRules + status.ownRules === 0) return null;
  return h("button", { onClick: () => pause("5 minutes", { say }) }, "Pause blocking for 5 minutes");
}

/** @param {{ status: Overview, views: string[], say: Say }} props */
export function PauseCard({ status, views, say }) {
  const [view, setView] = useState("");
  const buttons = /** @type {(keyof typeof LENGTHS)[]} */ (Object.keys(LENGTHS)).map((length) =>
    h("button", {
      disabled: Boolean(whyFixed(status)),
      "aria-label": `Pause for ${length}`,
      onClick: () => pause(length, { view, say }),
    }, length)
  );
  const onChange = (/** @type {Event} */ event) => setView(typed(event));
  return h(
    Card,
    { title: "Pause" },
    h("p", null, "Lifts the lists and your block rules for a while. Blocking resumes by itself."),
    h("div", { class: "pause" }, views.length > 0 && h(ViewSelect, { views, value: view, onChange }), buttons),
  );
}
