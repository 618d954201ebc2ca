// The dashboard's files. They come in as text through the module graph, so a clone, a bundle and a compiled
// executable all hold them, and nothing is built.
import preact from "preact" with { type: "text" };
import preactHooks from "preact/hooks" with { type: "text" };
import uplot from "uplot/dist/uPlot.esm.js" with { type: "text" };
import uplotStyle from "uplot/dist/uPlot.min.css" with { type: "text" };
import page from "../dashboard/index.html" with { type: "text" };
import icon from "../dashboard/icon.svg" with { type: "text" };
import baseStyle from "../dashboard/base.css" with { type: "text" };
import frameStyle from "../dashboard/frame.css" with { type: "text" };
import partsStyle from "../dashboard/parts.css" with { type: "text" };
import pagesStyle from "../dashboard/pages.css" with { type: "text" };
import actions from "../dashboard/actions.js" with { type: "text" };
import api from "../dashboard/api.js" with { type: "text" };
import chart from "../dashboard/chart.js" with { type: "text" };
import explain from "../dashboard/explain.js" with { type: "text" };
import format from "../dashboard/format.js" with { type: "text" };
import hooks from "../dashboard/hooks.js" with { type: "text" };
import main from "../dashboard/main.js" with { type: "text" };
import overview from "../dashboard/overview.js" with { type: "text" };
import panels from "../dashboard/panels.js" with { type: "text" };
import parts from "../dashboard/parts.js" with { type: "text" };
import recordDialogs from "../dashboard/record_dialogs.js" with { type: "text" };
import recordSets from "../dashboard/record_sets.js" with { type: "text" };
import records from "../dashboard/records.js" with { type: "text" };
import series from "../dashboard/series.js" with { type: "text" };
import signIn from "../dashboard/sign_in.js" with { type: "text" };
import tail from "../dashboard/tail.js" with { type: "text" };
import theme from "../dashboard/theme.js" with { type: "text" };

const SCRIPTS = {
  "preact.js": preact,
  "preact_hooks.js": preactHooks,
  "uplot.js": uplot,
  "actions.js": actions,
  "api.js": api,
  "chart.js": chart,
  "explain.js": explain,
  "format.js": format,
  "hooks.js": hooks,
  "main.js": main,
  "overview.js": overview,
  "panels.js": panels,
  "parts.js": parts,
  "record_dialogs.js": recordDialogs,
  "record_sets.js": recordSets,
  "records.js": records,
  "series.js": series,
  "sign_in.js": signIn,
  "tail.js": tail,
  "theme.js": theme,
};

/** Browsers find a package only through an import map, which would be an inline script. */
function withPackagePaths(script: string): string {
  return script
    .replace(/\bfrom ?"(preact|preact\/hooks|uplot)"/g, (_, name) => `from "./${name.replace("/", "_")}.js"`)
    .replace(/^\/\/# sourceMappingURL=.*/m, "");
}

export const ASSETS: ReadonlyMap<string, { type: string; text: string }> = new Map([
  ["index.html", { type: "text/html", text: page }],
  ["icon.svg", { type: "image/svg+xml", text: icon }],
  ["style.css", { type: "text/css", text: [uplotStyle, baseStyle, frameStyle, partsStyle, pagesStyle].join("\n") }],
  ...Object.entries(SCRIPTS).map(([name, script]) =>
    [name, { type: "text/javascript", text: withPackagePaths(script) }] as const
  ),
]);
