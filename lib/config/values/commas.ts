// Several values in one, as in `-r A,B`. A comma that could be part of a value stays there.
import { statOf } from "../text_file.ts";

/** For values that never hold a comma. */
export function atEveryComma(text: string): string[] {
  return text.split(",").map((item) => item.trim()).filter(Boolean);
}

const URL_START = /^(?:[^=/]+=)?\s*[a-z+]*https?:\/\//i;
const ANY_SCHEME = /^(?:[^=/]+=)?\s*[a-z+]+:\/\//i;
const PLAIN_UPSTREAM = /^(?:[^=/]+=)?\s*(?:system|none|root|(?:\d+(?:\.\d+){3}|\[?[\da-f]*:[\da-f]*:)[^@/]*)$/i;

/** A URL keeps a comma unless an upstream follows it. Within its query, only one with a scheme counts. */
export function betweenUpstreams(text: string): string[] {
  const items: string[] = [];
  for (const piece of text.split(",")) {
    const [last, next] = [items.at(-1)?.trim() ?? "", piece.trim()];
    const startsAnother = ANY_SCHEME.test(next) || !last.includes("?") && PLAIN_UPSTREAM.test(next);
    items.push(URL_START.test(last) && !startsAnother ? `${items.pop()},${piece}` : piece);
  }
  return items.map((item) => item.trim()).filter(Boolean);
}

/** `a=X,b=Y` is two routes, and so are `a=X,Y` and `a,b=X`. */
export function betweenRoutes(text: string): string[] {
  const [, first, rest] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
  if (!first) return [text];
  let domains = atEveryComma(first);
  return betweenUpstreams(rest).flatMap((item) => {
    const [, domain, upstream = item] = /^((?:(?!:\/\/)[^=])+)=(.*)$/s.exec(item) ?? [];
    if (domain) domains = [domain];
    return domains.map((each) => `${each}=${upstream}`);
  });
}

/** A file's name may have a comma, so the text is a list only if it is no file and each of its parts could be one. */
export function betweenFiles(text: string, pathOf: (item: string) => string): string[] {
  if (!text.includes(",") || statOf(pathOf(text))) return [text];
  const items = atEveryComma(text);
  return items.every((item) => /[*?[]/.test(item) || statOf(pathOf(item))) ? items : [text];
}
