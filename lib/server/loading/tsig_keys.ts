// The keys of `--tsig-keys`, and the settings that name them.
import type { Fault } from "../../base/fault.ts";
import { keyOf, type Settings } from "../../config/settings.ts";
import { readText } from "../../config/text_file.ts";
import { keyNamed, parseKeyFile, type TsigKey } from "../../dnssec/tsig/keys.ts";
import { equalBytes } from "../../wire/bytes.ts";
import { printName } from "../../wire/text/names.ts";

const MAX_KEY_FILE_LENGTH = 1024 * 1024;

export function readKeyFile(path: string): TsigKey[] {
  return parseKeyFile(readText(path, MAX_KEY_FILE_LENGTH), path);
}

/** `keys` has a list for each file. */
export function keyFaults(settings: Settings, keys: readonly TsigKey[][]): Fault[] {
  const all = keys.flat();
  const faults = keys.flatMap((ofFile, index) =>
    ofFile.filter((key) => {
      const first = keyNamed(all, key.name);
      return first && (first.hash !== key.hash || !equalBytes(first.secret, key.secret));
    }).map(({ name }) => ({
      place: settings.tsigKeys[index],
      message: `there are two keys named ${printName(name)}: keep one`,
    }))
  );
  for (const setting of ["secondary", "allowTransfer", "notify", "allowUpdate"] as const) {
    for (const { key } of settings[setting]) {
      if (!key || keyNamed(all, key)) continue;
      const known = all.map(({ name }) => printName(name)).join(", ");
      const remedy = known ? `--tsig-keys has ${known}` : "give its file with --tsig-keys";
      faults.push({ place: `--${keyOf(setting)}`, message: `there is no key ${printName(key)}: ${remedy}` });
    }
  }
  return faults;
}
