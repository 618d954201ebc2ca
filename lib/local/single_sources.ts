// The sources of single names: `--record` and hosts files.
import { withLookalike } from "../config/values/lookalikes.ts";
import type { Fault } from "../base/fault.ts";
import { Class } from "../wire/codes.ts";
import { shown, ValueError } from "../wire/errors.ts";
import { parseIp } from "../wire/text/addresses.ts";
import { parseName } from "../wire/text/names.ts";
import { Type } from "../wire/records/types.ts";
import { hostNameOf, loadListFile } from "./files/list_file.ts";
import type { Loaded } from "./files/loaded.ts";
import { DEFAULT_TTL } from "./answer.ts";
import { parseRecordLine } from "./record_line.ts";
import { isWildcard } from "./tables/record_table.ts";
import { reverseName } from "./reverse_names.ts";
import { type SharedSource, TableBuilder } from "./tables/table_builder.ts";
import { statOf } from "./files/paths.ts";

/** `places` says where each line was written: `--record`, a variable, or a line of the settings file. */
export function loadRecordLines(lines: readonly string[], places: readonly string[]): Loaded<SharedSource> {
  const builder = new TableBuilder(lines.length * 48);
  const faults: Fault[] = [];
  const warnings: Fault[] = [];
  for (const [index, text] of lines.entries()) {
    const [, source = places[index], line = 0] = /^(.*):(\d+)$/s.exec(places[index]) ?? [];
    const place = line ? places[index] : `${source} ${shown(text)}`;
    try {
      builder.add(parseRecordLine(text, (message) => warnings.push({ place, message })), source, Number(line));
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      faults.push({ place, message: error.message });
    }
  }
  builder.formSets((place, message) => faults.push({ place, message }));
  const value = faults.length === 0 ? builder.shared : undefined;
  return { value, faults, warnings, files: [], count: builder.count, skippedLines: 0 };
}

/** Lines of `ADDRESS NAME [ALIAS…]`. An address leads back to its first name, as with the C library. */
export function loadHostsFile(path: string): Loaded<SharedSource> {
  const builder = new TableBuilder(statOf(path)?.size ?? 0);
  return loadListFile(path, {
    addLine(text, line) {
      const [first, ...hosts] = text.replace(/#.*/s, "").trimEnd().split(/\s+/);
      if (first === "") return;
      if (first.includes("%")) return "has an address with a scope, which DNS cannot carry";
      const address = parseIp(first);
      if (hosts.length === 0) return "has no name: write ADDRESS NAME";
      const names = hosts.map(parseHost).filter((name) => name !== undefined);
      const add = (name: Uint8Array, type: number, rdata: Uint8Array) =>
        builder.add({ name, type, class: Class.IN, ttl: DEFAULT_TTL, rdata }, path, line);
      for (const name of names) add(name, address.length === 4 ? Type.A : Type.AAAA, address);
      const canonical = address.some(Boolean) && names.find((name) => !isWildcard(name));
      if (canonical) {
        const reverse = reverseName(address);
        if (builder.table.headOf(reverse) === 0) add(reverse, Type.PTR, canonical);
      }
      if (names.length < hosts.length) {
        return withLookalike("has a word that is not a host name; its other names are served", hosts.join(" "));
      }
    },
    finish(skipped) {
      builder.formSets(skipped.add.bind(skipped));
      return { value: builder.shared, count: builder.count };
    },
  });
}

function parseHost(text: string): Uint8Array | undefined {
  const wildcard = text.startsWith("*.") ? "*." : "";
  const name = hostNameOf(text.slice(wildcard.length));
  return name ? parseName(wildcard + name) : undefined;
}
