// The dashboard's files. They come in as text through the module graph, so a clone, a bundle and a compiled
// executable all hold them, and nothing is built. They are served side by side, so no two scripts share a name.
import preact from "preact" with { type: "text" };
import preactHooks from "preact/hooks" with { type: "text" };
import uplot from "uplot/dist/uPlot.esm.js" with { type: "text" };
import uplotStyle from "uplot/dist/uPlot.min.css" with { type: "text" };
import page from "../dashboard/index.html" with { type: "text" };
import icon from "../dashboard/icon.svg" with { type: "text" };
import baseStyle from "../dashboard/styles/base.css" with { type: "text" };
import frameStyle from "../dashboard/styles/frame.css" with { type: "text" };
import partsStyle from "../dashboard/styles/parts.css" with { type: "text" };
import overviewStyle from "../dashboard/styles/overview.css" with { type: "text" };
import queriesStyle from "../dashboard/styles/queries.css" with { type: "text" };
import blockingStyle from "../dashboard/styles/blocking.css" with { type: "text" };
import explainStyle from "../dashboard/styles/explain.css" with { type: "text" };
import recordsStyle from "../dashboard/styles/records.css" with { type: "text" };
import main from "../dashboard/main.js" with { type: "text" };
import blocking from "../dashboard/blocking/blocking.js" with { type: "text" };
import lists from "../dashboard/blocking/lists.js" with { type: "text" };
import ownRules from "../dashboard/blocking/own_rules.js" with { type: "text" };
import pause from "../dashboard/blocking/pause.js" with { type: "text" };
import ruleButton from "../dashboard/blocking/rule_button.js" with { type: "text" };
import chainOfTrust from "../dashboard/explain/chain_of_trust.js" with { type: "text" };
import explain from "../dashboard/explain/explain.js" with { type: "text" };
import steps from "../dashboard/explain/steps.js" with { type: "text" };
import actions from "../dashboard/frame/actions.js" with { type: "text" };
import bars from "../dashboard/frame/bars.js" with { type: "text" };
import signIn from "../dashboard/frame/sign_in.js" with { type: "text" };
import theme from "../dashboard/frame/theme.js" with { type: "text" };
import chart from "../dashboard/overview/chart.js" with { type: "text" };
import device from "../dashboard/overview/device.js" with { type: "text" };
import live from "../dashboard/overview/live.js" with { type: "text" };
import overview from "../dashboard/overview/overview.js" with { type: "text" };
import panels from "../dashboard/overview/panels.js" with { type: "text" };
import ranges from "../dashboard/overview/ranges.js" with { type: "text" };
import series from "../dashboard/overview/series.js" with { type: "text" };
import tail from "../dashboard/overview/tail.js" with { type: "text" };
import pastQueries from "../dashboard/queries/past_queries.js" with { type: "text" };
import queries from "../dashboard/queries/queries.js" with { type: "text" };
import queryTable from "../dashboard/queries/query_table.js" with { type: "text" };
import recordDialogs from "../dashboard/records/record_dialogs.js" with { type: "text" };
import recordSets from "../dashboard/records/record_sets.js" with { type: "text" };
import records from "../dashboard/records/records.js" with { type: "text" };
import zones from "../dashboard/records/zones.js" with { type: "text" };
import api from "../dashboard/common/api.js" with { type: "text" };
import format from "../dashboard/common/format.js" with { type: "text" };
import forms from "../dashboard/common/forms.js" with { type: "text" };
import hooks from "../dashboard/common/hooks.js" with { type: "text" };
import parts from "../dashboard/common/parts.js" with { type: "text" };

const STYLES = [
  uplotStyle,
  baseStyle,
  frameStyle,
  partsStyle,
  overviewStyle,
  queriesStyle,
  blockingStyle,
  explainStyle,
  recordsStyle,
];

const SCRIPTS = {
  "preact.js": preact,
  "preact_hooks.js": preactHooks,
  "uplot.js": uplot,
  "main.js": main,
  "blocking.js": blocking,
  "lists.js": lists,
  "own_rules.js": ownRules,
  "pause.js": pause,
  "rule_button.js": ruleButton,
  "chain_of_trust.js": chainOfTrust,
  "explain.js": explain,
  "steps.js": steps,
  "actions.js": actions,
  "bars.js": bars,
  "sign_in.js": signIn,
  "theme.js": theme,
  "chart.js": chart,
  "device.js": device,
  "live.js": live,
  "overview.js": overview,
  "panels.js": panels,
  "ranges.js": ranges,
  "series.js": series,
  "tail.js": tail,
  "past_queries.js": pastQueries,
  "queries.js": queries,
  "query_table.js": queryTable,
  "record_dialogs.js": recordDialogs,
  "record_sets.js": recordSets,
  "records.js": records,
  "zones.js": zones,
  "api.js": api,
  "format.js": format,
  "forms.js": forms,
  "hooks.js": hooks,
  "parts.js": parts,
};

/** Browsers find a package only through an import map, which would be an inline script. */
function withServedPaths(script: string): string {
  return script
    .replace(/\bfrom ?"(preact|preact\/hooks|uplot)"/g, (_, name) => `from "./${name.replace("/", "_")}.js"`)
    .replace(/\bfrom "\.[\w./]*\/(\w+\.js)"/g, 'from "./$1"')
    .replace(/^\/\/# sourceMappingURL=.*/m, "");
}

export const ASSETS: ReadonlyMap<string, { type: string; text: string }> = new Map([
  ["index.html", { type: "text/html", text: page }],
  ["icon.svg", { type: "image/svg+xml", text: icon }],
  ["style.css", { type: "text/css", text: STYLES.join("\n") }],
  ...Object.entries(SCRIPTS).map(([name, script]) =>
    [name, { type: "text/javascript", text: withServedPaths(script) }] as const
  ),
]);
