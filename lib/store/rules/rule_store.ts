// The tables `dnsd_rules` and `dnsd_pauses`. They are small, so a server reads both whole when either has changed.
import type { Pause, Rule } from "../../blocking/mod.ts";
import { UserError } from "../../base/fault.ts";
import type { Connection } from "../driver.ts";
import { StoreUnavailableError } from "../errors.ts";
import { readName } from "../fields.ts";
import { keyOf, nameOfKey } from "../name_keys.ts";
import { ruleKeyOf } from "./fields.ts";

export const MAX_RULES = 10_000;
/** The version of the schema that brought the tables. */
export const RULES_SINCE = 2;

export interface RuleSet {
  rules: Rule[];
  /** Some may have ended. */
  pauses: Pause[];
}

type Transaction = <T>(work: (connection: Connection) => Promise<T>) => Promise<T>;

export interface RuleStoreParts {
  label: string;
  version: number;
  read: Transaction;
  /** Resolves once the change is durable and served. */
  write: Transaction;
}

export async function rulesRevision(connection: Connection): Promise<number> {
  const [row] = await connection.query<{ revision: number }>("SELECT revision FROM dnsd_rules_revision");
  return row.revision;
}

export async function readRuleSet(connection: Connection): Promise<RuleSet> {
  const rows = await connection.query<Omit<Rule, "name"> & { key: string }>(
    `SELECT CAST(name AS TEXT) AS key, view, action FROM dnsd_rules ORDER BY name, view LIMIT ${MAX_RULES}`,
  );
  const pauses = await connection.query<{ view: string; ends_at: number }>(
    "SELECT view, ends_at FROM dnsd_pauses ORDER BY view",
  );
  return {
    rules: rows.flatMap(({ key, view, action }) => {
      const name = nameOfKey(key);
      return name ? [{ name, view, action }] : [];
    }),
    pauses: pauses.map(({ view, ends_at: endsAt }) => ({ view, endsAt })),
  };
}

export class RuleStore {
  readonly #parts: RuleStoreParts;

  constructor(parts: RuleStoreParts) {
    this.#parts = parts;
  }

  list(): Promise<RuleSet> {
    return this.#run("read", readRuleSet);
  }

  /** Replaces the rule that the name has in that view. */
  async put(name: string, { view, action }: Omit<Rule, "name">): Promise<void> {
    const key = ruleKeyOf(name);
    await this.#run("write", async (connection) => {
      await connection.query(
        `INSERT INTO dnsd_rules (name, view, action) VALUES (?, ?, ?)
         ON CONFLICT (name, view) DO UPDATE SET action = excluded.action`,
        [key, view, action],
      );
      const [{ count }] = await connection.query<{ count: number }>("SELECT count(*) AS count FROM dnsd_rules");
      if (count > MAX_RULES) {
        throw new UserError(`there can be at most ${MAX_RULES} rules: move some to a file for --block or --allow`);
      }
    });
  }

  /** Gives the number of rules removed. Any name will do: one put with escapes may be listed without them. */
  async delete(name: string, view: string): Promise<number> {
    const key = keyOf(readName(name));
    const sql = "DELETE FROM dnsd_rules WHERE name = ? AND view = ? RETURNING name";
    return (await this.#run("write", (connection) => connection.query(sql, [key, view]))).length;
  }

  /** Replaces the view's pause. */
  async pause({ view, endsAt }: Pause): Promise<void> {
    const sql = `INSERT INTO dnsd_pauses (view, ends_at) VALUES (?, ?)
      ON CONFLICT (view) DO UPDATE SET ends_at = excluded.ends_at`;
    await this.#run("write", (connection) => connection.query(sql, [view, endsAt]));
  }

  /** Removes one view's pause, or else every pause, and gives the number of those that had not ended. */
  async resume(view?: string): Promise<number> {
    const sql = `DELETE FROM dnsd_pauses ${view === undefined ? "" : "WHERE view = ?"} RETURNING ends_at`;
    const removed = await this.#run(
      "write",
      (connection) => connection.query<{ ends_at: number }>(sql, view === undefined ? [] : [view]),
    );
    return removed.filter(({ ends_at: endsAt }) => endsAt > Date.now()).length;
  }

  #run<T>(access: "read" | "write", work: (connection: Connection) => Promise<T>): Promise<T> {
    const { label, version } = this.#parts;
    if (version >= RULES_SINCE) return this.#parts[access](work);
    const reason =
      `the database ${label} could not be migrated to hold rules: mend what the log names, and restart dnsd`;
    return Promise.reject(new StoreUnavailableError(reason));
  }
}
