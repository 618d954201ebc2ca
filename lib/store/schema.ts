// What the schemas of both engines share. docs/database.md describes them for users.

/** The change log keeps at least this many entries. It is written into the triggers, so it is part of the version. */
export const LOG_LENGTH = 10_000;
export const PRUNE_EVERY = 1000;

/** SQL that tells an SOA row. Queries must spell it as the partial index does. */
export function isSoa(type = "type"): string {
  return `upper(${type}) IN ('SOA', 'TYPE6')`;
}

export const INDEXES_AND_VERSION = `
CREATE INDEX records_by_name ON records (name_key);
CREATE INDEX records_zones ON records (name_key) WHERE ${isSoa()};
CREATE TABLE dnsd_schema (version INTEGER NOT NULL, serials_raised_through BIGINT NOT NULL);
INSERT INTO dnsd_schema VALUES (1, 0);`;

/** The tables that version 2 adds. A `view` of '' stands for all views, and `ends_at` is in milliseconds since 1970. */
export const VERSION_2_TABLES = `
CREATE TABLE dnsd_migrations (version INTEGER PRIMARY KEY);
CREATE TABLE dnsd_rules (
  name TEXT NOT NULL,
  view TEXT NOT NULL DEFAULT '',
  action TEXT NOT NULL CHECK (action IN ('allow', 'block')),
  PRIMARY KEY (name, view)
);
CREATE TABLE dnsd_pauses (view TEXT PRIMARY KEY, ends_at BIGINT NOT NULL);
CREATE TABLE dnsd_signed_zones (name TEXT PRIMARY KEY, dnskeys TEXT NOT NULL);
CREATE TABLE dnsd_rules_revision (revision BIGINT NOT NULL);
INSERT INTO dnsd_rules_revision VALUES (0);`;

/** Triggers on these tables run `RAISE_REVISION`, so that one number tells a server whether to read them again. */
export const RULE_TABLES = ["dnsd_rules", "dnsd_pauses"];
export const RAISE_REVISION = "UPDATE dnsd_rules_revision SET revision = revision + 1;";
