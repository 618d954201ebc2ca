const HIDDEN = "***";

/**
 * A URL without its password, fit for a log or an error. Other text is returned as it is.
 * It works on the text, since the URLs that reach an error are often those that do not parse, and it would sooner hide
 * too much than too little.
 */
export function redactUrl(text: string): string {
  // A password may hold an unescaped "/", "?" or "@", so it is taken to run to the last "@".
  const login = /^(.*?:\/\/?)(.*)@/s.exec(text);
  const parameter = /[?&;\s][\w-]*(?:pass|pwd|secret|token|key|auth)[\w-]*=/i.exec(text);
  const end = parameter ? parameter.index + parameter[0].length : text.length;
  const tail = parameter ? HIDDEN : "";
  if (!login) return text.slice(0, end) + tail;
  const [whole, scheme, credentials] = login;
  // A lone word before the "@" is a password to some clients.
  const user = /^[^:/?]*:/.exec(credentials)?.[0] ?? "";
  if (end < whole.length) return scheme + HIDDEN;
  return `${scheme}${user}${HIDDEN}@${text.slice(whole.length, end)}${tail}`;
}
