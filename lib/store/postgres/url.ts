// A connection URL, read as libpq reads it (PostgreSQL manual, "Connection URIs"). It is not a WHATWG URL: it may
// have several hosts or none, and "+" and "#" stand for themselves.

const PARTS = /^\w+:\/\/(?:([^/?]*)@)?([^/?]*)(?:\/([^?]*))?(?:\?(.*))?$/s;

/** Gives the keywords that the URL sets. Errors repeat no part of it, since any part may be a misplaced password. */
export function parseUrl(url: string): Map<string, string> {
  const [, login, hosts, database = "", query = ""] = PARTS.exec(url)!;
  const hasStrayAt = (database + query.replace(/=[^&]*/g, "")).includes("@");
  if (hasStrayAt && `${login ?? ""}${hosts}`.includes(":")) {
    throw new Error(`within its parts, write "/" as %2F, "?" as %3F and "@" as %40`);
  }
  const [, user, password = ""] = /^([^:]*)(?::(.*))?$/s.exec(login ?? "")!;
  const endpoints = hosts.split(",").map((each) => {
    const parts = /^(?:\[([^\]]+)\]|([^:[]*))(?::(\d*))?$/.exec(each);
    if (!parts) throw new Error("write each host as NAME, NAME:PORT or [IPV6]:PORT");
    return { host: parts[1] ?? parts[2], port: parts[3] ?? "" };
  });
  const [host, port] = [endpoints.map(({ host }) => host).join(), endpoints.map(({ port }) => port).join()];
  const given = Object.entries({ user, password, host, port, dbname: database }).filter(([, value]) => value);
  const keywords = new Map(given.map(([keyword, value]) => [keyword, decode(value)]));
  for (const pair of query.split("&").filter(Boolean)) {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    if (!name) throw new Error("write each parameter as NAME=VALUE");
    keywords.set(...standardForm(decode(name), decode(value)));
  }
  return keywords;
}

function standardForm(keyword: string, value: string): [string, string] {
  if (keyword === "ssl") return ["sslmode", value === "true" ? "require" : value === "false" ? "disable" : value];
  if (keyword === "requiressl") return ["sslmode", value.startsWith("1") ? "require" : "prefer"];
  return [keyword, value];
}

function decode(text: string): string {
  try {
    if (!text.includes("%00")) return decodeURIComponent(text);
  } catch {
    // A "%" that starts no escape is a password's own.
    return text;
  }
  throw new Error("it cannot hold %00");
}
