// The bars above and below every page.
/** @import { Overview } from "../../overview.ts" */
/** @import { Say } from "../common/parts.js" */
import { h } from "preact";
import { forgetToken, hasToken } from "../common/api.js";
import { age, bytes, counted } from "../common/format.js";
import { Badge } from "../common/parts.js";
import { Actions } from "./actions.js";
import { ThemeButton } from "./theme.js";

const TABS = { overview: "Overview", queries: "Queries", blocking: "Blocking", explain: "Explain", records: "Records" };

/** @param {Overview | undefined} status @param {Error | undefined} error */
function healthOf(status, error) {
  if (error) return { tone: "bad", word: "offline" };
  if (!status?.isReady) return { tone: "warn", word: "not ready" };
  const isDegraded = status.faults.length + status.listFaults.length > 0 ||
    status.upstreams.some(({ state }) => state === "down");
  return isDegraded ? { tone: "warn", word: "degraded" } : { tone: "good", word: "serving" };
}

/** @param {{ page: string, status?: Overview, error?: Error, say: Say }} props */
export function Header({ page, status, error, say }) {
  const links = Object.entries(TABS).map(([key, label]) =>
    h("a", { href: `#/${key}`, "aria-current": key === page ? "page" : undefined }, label)
  );
  const health = healthOf(status, error);
  const logo = h("img", { src: "assets/icon.svg", alt: "", width: 26, height: 26 });
  return h(
    "header",
    { class: "bar" },
    h("div", { class: "brand" }, logo, h("h1", null, "dnsd"), h(Badge, health, health.word)),
    h("nav", { "aria-label": "Pages" }, links),
    h("div", { class: "actions" }, h(Actions, { say }), h(ThemeButton, null)),
  );
}

/** @param {{ status: Overview }} props */
export function Footer({ status }) {
  const facts = [
    `dnsd ${status.version}`,
    `up ${age(status.time - status.startedAt)}`,
    `on ${status.listen.join(", ")}`,
    `${counted(status.workers, "worker")}, ${status.engine}`,
    `${counted(status.local.records, "local record")}, loaded ${age(status.time - status.loadedAt)} ago`,
    `${bytes(status.memoryBytes)} of memory`,
  ];
  function signOut() {
    forgetToken();
    location.reload();
  }
  return h(
    "footer",
    { class: "facts" },
    facts.map((fact) => h("span", null, fact)),
    h("a", { href: "metrics" }, "Metrics"),
    hasToken() && h("button", { onClick: signOut }, "Sign out"),
  );
}
