import type { Clock } from "../../base/clock.ts";
import { Blocklists } from "../../blocking/blocklists.ts";
import { endOfPause, type Pause } from "../../blocking/rules.ts";
import { stableId } from "../../cache/hash.ts";
import { TimedPause } from "../../resolve/pause.ts";
import type { View } from "../../resolve/query.ts";

/** The view with its pause, if one is running. Each worker tells the end by the clock, so nobody has to announce it. */
export function withPause(view: View, pauses: readonly Pause[], clock: Clock): View {
  const endsAt = endOfPause(pauses, view.name);
  if (endsAt <= clock.date()) return view;
  const unblocked = { ...view, id: stableId(`${view.name}\0unblocked`), lists: new Blocklists([]) };
  return { ...view, pause: new TimedPause(unblocked, endsAt, clock) };
}
