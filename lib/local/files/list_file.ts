// What hosts files and blocklists have in common: one entry a line, and a bad line spoils only itself.
import { forEachLine, nameOfSource, type TextSource } from "../../config/text_file.ts";
import { shown, ValueError } from "../../wire/errors.ts";
import { toAsciiName } from "../../wire/text/names.ts";
import { FaultList, faultOfFile } from "./fault_list.ts";
import { type Loaded, MAX_SKIPPED_SHOWN, type Warning } from "./loaded.ts";

export interface ListReader<Value> {
  /** A file with nothing in it, not even a comment, is taken for a download that failed. */
  needsContents?: boolean;
  /** Returns why the line cannot be used, if so. A `ValueError` means the same. */
  addLine(text: string, line: number): string | undefined;
  finish(skipped: FaultList): { value: Value; count: number };
}

export function loadListFile<Value>(source: TextSource, reader: ListReader<Value>): Loaded<Value> {
  const path = nameOfSource(source);
  const skipped = new FaultList(path, MAX_SKIPPED_SHOWN);
  const skip = (line: number, reason: string) => skipped.add(`${path}:${line}`, `skipped: ${reason}`);
  const nothing = { value: undefined, faults: [], warnings: [], files: [path], count: 0, skippedLines: 0 };
  let first = "";
  try {
    forEachLine(source, (text, line) => {
      first ||= text.trim();
      try {
        const reason = reader.addLine(text.trim(), line);
        if (reason) skip(line, skipped.count < MAX_SKIPPED_SHOWN ? `${shown(text.trim())} ${reason}` : reason);
      } catch (error) {
        if (!(error instanceof ValueError)) throw error;
        skip(line, error.message);
      }
    });
  } catch (error) {
    return { ...nothing, faults: [faultOfFile(error, path)] };
  }
  const contents = reader.finish(skipped);
  // Some line of a page can always be taken for a name.
  if (first.startsWith("<") && skipped.count > contents.count) {
    return {
      ...nothing,
      faults: [{ place: `${path}:1`, message: "this is a web page, and not a list: download it again" }],
    };
  }
  const warnings: Warning[] = skipped.toArray("lines skipped");
  if (contents.count === 0 && (skipped.count > 0 || first === "" && reader.needsContents)) {
    const problem = skipped.count > 0
      ? "has no usable line: check its form"
      : "is empty: to mean that, leave a # comment";
    warnings.push({ place: path, message: `the file ${problem}`, failsCheck: true });
  }
  return { ...nothing, ...contents, warnings, skippedLines: skipped.count };
}

/** A host name in lower-case ASCII without its final dot, or nothing if the text is not one. */
export function hostNameOf(text: string): string | undefined {
  const name = toAsciiName(text).toLowerCase().replace(/\.$/, "");
  // A last label of digits alone is an address.
  return /^[\w-]+(?:\.[\w-]+)*$/.test(name) && !/(?:^|\.)\d+$/.test(name) ? name : undefined;
}
