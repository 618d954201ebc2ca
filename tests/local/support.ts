import assert from "node:assert/strict";
import { LocalLoader, LocalNames } from "../../lib/local/mod.ts";
import { nameOfCode } from "../../lib/wire/codes.ts";
import { parseName, printName, printRecord, Rcode, Type } from "../../lib/wire/mod.ts";

const root = Deno.makeTempDirSync({ prefix: "dnsd-local-" });
addEventListener("unload", () => Deno.removeSync(root, { recursive: true }));

export const APEX = "$TTL 300\n@ SOA ns admin 1 3600 600 86400 60\n@ NS ns\nns A 10.0.0.1\n";

/** Writes files into a new folder, and returns a function from a name in it to the full path. */
export function folderWith(files) {
  const folder = Deno.makeTempDirSync({ dir: root });
  for (const [name, contents] of Object.entries(files)) {
    Deno.mkdirSync(`${folder}/${name}`.replace(/\/[^/]*$/, ""), { recursive: true });
    Deno.writeFileSync(
      `${folder}/${name}`,
      typeof contents === "string" ? new TextEncoder().encode(contents) : contents,
    );
  }
  return (name) => `${folder}/${name}`;
}

export function sources(some) {
  return { record: [], hosts: [], zone: [], ...some };
}

/** Loads files as what their names end in: `.zone` or `.hosts`. */
export function load(files, { record = [], database = undefined } = {}) {
  const pathOf = folderWith(files);
  const paths = (ending) => Object.keys(files).filter((name) => name.endsWith(ending)).map(pathOf);
  const zone = paths(".zone").map((path) => ({ path }));
  const result = new LocalLoader().load([{ record, zone, hosts: paths(".hosts") }]);
  return { ...result, names: new LocalNames(structuredClone(result.data[0]), database) };
}

export function namesOf(files, options?) {
  const { names, faults } = load(files, options);
  assert.deepEqual(faults, []);
  return names;
}

export const text = (records) => records.map((record) => printRecord(record).replace(/\t(IN\t)?/g, " "));
export const short = (place) => place.replace(/\S*\//g, "");
export const said = (faults) => faults.map(({ place, message }) => `${short(place)}: ${message}`);

/** `ask(names, "zone", "www.example A")` gives the answer as lines: its status, then its records by section. */
export function ask(names, rule, question) {
  const [name, type] = question.split(" ");
  const answer = names[rule](parseName(name), Type[type]);
  return answer && [
    nameOfCode(Rcode, answer.rcode) + (answer.authoritative ? "" : " referral"),
    ...text(answer.answers),
    ...text(answer.authorities).map((line) => `authority ${line}`),
    ...text(answer.additionals).map((line) => `additional ${line}`),
    ...answer.alias ? [`alias ${printName(answer.alias)}`] : [],
  ];
}

const utf16 = (text, order) =>
  Uint8Array.from([...text].flatMap((one) => order([one.charCodeAt(0) & 255, one.charCodeAt(0) >> 8])));
export const SAVES = {
  "a BOM": (text) => `\ufeff${text}`,
  "CRLF": (text) => text.replaceAll("\n", "\r\n"),
  "no final newline": (text) => text.trimEnd(),
  "UTF-16LE": (text) => utf16(`\ufeff${text}`, (pair) => pair),
  "UTF-16BE": (text) => utf16(`\ufeff${text}`, (pair) => pair.reverse()),
};
