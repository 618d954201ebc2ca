import type { Clock } from "./clock.ts";

/** Waits for work that cannot be cancelled, but not for ever. */
export async function waitAtMost(milliseconds: number, work: Promise<unknown> | undefined): Promise<void> {
  const late = Promise.withResolvers<void>();
  const timer = setTimeout(late.resolve, milliseconds);
  await Promise.race([work, late.promise]).finally(() => clearTimeout(timer));
}

/** The work's result, or that of `giveUp` once the time has run out. The work itself goes on. */
export function withDeadline<Value>(
  work: Promise<Value>,
  clock: Clock,
  milliseconds: number,
  giveUp: () => Value,
): Promise<Value> {
  return new Promise((resolve, reject) => {
    const cancel = clock.after(milliseconds, () => resolve(giveUp()));
    work.finally(cancel).then(resolve, reject);
  });
}
