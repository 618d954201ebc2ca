// The state of each blocklist and allowlist.
import type { ListStatus } from "./backend.ts";
import type { Call } from "./http/call.ts";

export function showLists({ backend }: Call): Response {
  const time = Date.now();
  const ageOf = ({ checkedAt }: ListStatus) => checkedAt && Math.max(0, Math.round((time - checkedAt) / 1000));
  return Response.json({ time, lists: backend.lists.statuses().map((list) => ({ ...list, ageSeconds: ageOf(list) })) });
}

export async function refreshLists(call: Call): Promise<Response> {
  await call.backend.lists.refresh();
  return showLists(call);
}
