// Validation and recursion for one worker. The code of each is loaded only once the settings ask for it.

import type { Clock } from "../../base/clock.ts";
import type { Cache } from "../../cache/cache.ts";
import type { ViewSettings } from "../../config/settings.ts";
import type { Counters } from "../../observe/counters.ts";
import type { Validator } from "../../resolve/validate/validator.ts";
import { resolvesFromRoot, type Resolving, validatesIn } from "../../upstream/upstreams.ts";
import { printName } from "../../wire/text/names.ts";
import { printRecord } from "../../wire/text/records.ts";
import type { Plan } from "../plan.ts";

export interface ResolvingPlan extends Resolving {
  /** For each view. */
  validators: readonly (Validator | undefined)[];
}

export const NOT_RESOLVING: ResolvingPlan = { rootIdentity: "", identities: [], validators: [] };

export async function planResolving(
  { settings, upstreams: { hints, anchors } }: Plan,
  parts: { clock: Clock; counters: Counters; cache: Cache },
  before: ResolvingPlan,
): Promise<ResolvingPlan> {
  const { views, minimise: minimises } = settings;
  const validates = (view: ViewSettings) => validatesIn(view, settings);
  let validator: Validator | undefined;
  if (views.some(validates)) {
    const module = await import("../../resolve/validate/validator.ts");
    validator = new module.Validator(settings, anchors, parts, before.validators.find(Boolean));
  }
  const recursion = views.some(resolvesFromRoot) ? await import("../../recursion/root_transport.ts") : undefined;
  const hinted = hints.map(printRecord).sort().join();
  const isLastResort = !views.some((view) => resolvesFromRoot(view) && hasAlternative(view));
  return {
    openRoot: recursion &&
      ((more) => new recursion.RootTransport({ ...more, hints, minimises, isLastResort, cache: parts.cache })),
    rootIdentity: `${minimises} ${isLastResort} ${hinted}`,
    validators: views.map((view) => validates(view) ? validator : undefined),
    // Forwarded domains count, since they are exempt from validation.
    identities: views.map((view) =>
      (validates(view) ? `${validator?.identity} ${view.forward.map(({ domain }) => printName(domain)).sort()}` : "") +
      (resolvesFromRoot(view) ? hinted : "")
    ),
  };
}

function hasAlternative({ resolver, fallback }: ViewSettings): boolean {
  return [...resolver, ...fallback].some((each) => each !== "none" && (each === "system" || each.protocol !== "root"));
}
