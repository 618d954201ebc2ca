// The list of pages, and the poll of the server's state that they share.
/** @import { ComponentType } from "preact" */
/** @import { Overview } from "../overview.ts" */
/** @import { Point } from "./overview/series.js" */
/** @import { Say } from "./common/parts.js" */
import { h, render } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { BlockingPage } from "./blocking/blocking.js";
import { RunningPauses } from "./blocking/pause.js";
import { ExplainPage } from "./explain/explain.js";
import { Footer, Header } from "./frame/bars.js";
import { SignIn } from "./frame/sign_in.js";
import { applyTheme } from "./frame/theme.js";
import { DevicePage } from "./overview/device.js";
import { OverviewPage } from "./overview/overview.js";
import { extend } from "./overview/series.js";
import { QueriesPage } from "./queries/queries.js";
import { RecordsPage } from "./records/records.js";
import { useLocation, useResource } from "./common/hooks.js";
import { Notice } from "./common/parts.js";

/** @typedef {{ status: Overview, readings: Point[], query: URLSearchParams, say: Say }} PageProps */

/** @type {Record<string, [title: string, ComponentType<PageProps>]>} */
const PAGES = {
  overview: ["Overview", OverviewPage],
  device: ["Device", DevicePage],
  queries: ["Queries", QueriesPage],
  blocking: ["Blocking", BlockingPage],
  explain: ["Explain", ExplainPage],
  records: ["Records", RecordsPage],
};
const TOAST_MS = 6000;

function useToast() {
  const [toast, setToast] = useState(/** @type {{ title: string, tone: string } | undefined} */ (undefined));
  useEffect(() => {
    const timer = setTimeout(() => setToast(undefined), TOAST_MS);
    return () => clearTimeout(timer);
  }, [toast]);
  /** @type {Say} */
  const say = (title, tone = "good") => setToast({ title, tone });
  return { toast, say };
}

function App() {
  const poll = /** @type {typeof useResource<Overview>} */ (useResource)("status", { everyMs: 1000, timeoutMs: 5000 });
  const { result: status, error } = poll;
  const earlier = useRef(/** @type {Point[]} */ ([]));
  const readings = useMemo(() => earlier.current = status ? extend(earlier.current, status) : [], [status]);
  const { toast, say } = useToast();
  const { page: asked, query } = useLocation();
  const page = Object.hasOwn(PAGES, asked) ? asked : "overview";
  const [title, Page] = PAGES[page];
  useEffect(() => void (document.title = `${title} · dnsd on ${location.host}`), [title]);

  if (error?.status === 401) return h(SignIn, { error, retry: poll.refresh });
  if (!status && !error) return null;
  return [
    h(Header, { page, status, error, say }),
    h(
      "main",
      { class: "stack" },
      error && h(Notice, { title: `${error.message}. Trying again every second.` }),
      Boolean(status?.faults.length) &&
        h(Notice, {
          tone: "warn",
          title: "The last reload met faults, and kept the old data for these:",
          lines: status?.faults,
        }),
      status && h(RunningPauses, { status, say }),
      status && h(Page, { status, readings, query, say }),
    ),
    status && h(Footer, { status }),
    h("div", { class: "toast", "aria-live": "polite" }, toast && h(Notice, toast)),
  ];
}

applyTheme();
render(h(App, null), document.body.appendChild(document.createElement("div")));
