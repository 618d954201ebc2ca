import {
  INDEXES_AND_VERSION,
  isSoa,
  LOG_LENGTH,
  PRUNE_EVERY,
  RAISE_REVISION,
  RULE_TABLES,
  VERSION_2_TABLES,
} from "../schema.ts";

const logOld = (ids: string) =>
  `INSERT INTO dnsd_changes (name_key, old_soa)
    SELECT name_key, CASE WHEN ${isSoa()} THEN data END FROM records WHERE id IN (${ids});`;
const logNew = `INSERT INTO dnsd_changes (name_key, old_soa)
    VALUES (NEW.name_key, CASE WHEN ${isSoa("NEW.type")} THEN '' END);`;

// OR REPLACE removes a row without firing the delete trigger, so the row that has the new id is logged beforehand.
const VERSION_1 = `
CREATE TABLE records (
  id INTEGER PRIMARY KEY CHECK (id BETWEEN 0 AND ${Number.MAX_SAFE_INTEGER}),
  name TEXT NOT NULL,
  type TEXT NOT NULL,
  ttl INTEGER NOT NULL DEFAULT 60,
  data TEXT NOT NULL,
  name_key TEXT GENERATED ALWAYS AS (lower(rtrim(name, '.')))
);
CREATE TABLE dnsd_changes (seq INTEGER PRIMARY KEY AUTOINCREMENT, name_key TEXT, old_soa TEXT);
CREATE TRIGGER dnsd_before_insert BEFORE INSERT ON records WHEN NEW.id >= 0 BEGIN
  ${logOld("NEW.id")}
END;
CREATE TRIGGER dnsd_before_update BEFORE UPDATE ON records BEGIN
  ${logOld("OLD.id, NEW.id")}
END;
CREATE TRIGGER dnsd_before_delete BEFORE DELETE ON records BEGIN
  ${logOld("OLD.id")}
END;
CREATE TRIGGER dnsd_after_insert AFTER INSERT ON records BEGIN
  ${logNew}
END;
CREATE TRIGGER dnsd_after_update AFTER UPDATE ON records BEGIN
  ${logNew}
END;
CREATE TRIGGER dnsd_prune AFTER INSERT ON dnsd_changes WHEN NEW.seq % ${PRUNE_EVERY} = 0 BEGIN
  DELETE FROM dnsd_changes WHERE seq <= NEW.seq - ${LOG_LENGTH};
END;${INDEXES_AND_VERSION}`;

const revisionTriggers = (table: string) =>
  ["insert", "update", "delete"].map((event) => `
CREATE TRIGGER ${table}_${event} AFTER ${event.toUpperCase()} ON ${table} BEGIN ${RAISE_REVISION} END;`).join("");

const VERSION_2 = VERSION_2_TABLES + RULE_TABLES.map(revisionTriggers).join("");

export const SQLITE_STEPS = [VERSION_1, VERSION_2];
