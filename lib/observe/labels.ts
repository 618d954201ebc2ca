// The few values by which queries are counted. Each is a small number, so that counting is one array index.

export const Transport = { udp: 0, tcp: 1, tls: 2, https: 3, quic: 4 } as const;
export type Transport = typeof Transport[keyof typeof Transport];

/** Where an answer came from. */
export const Source = {
  /** Nowhere: the query was refused, malformed, or could not be resolved. */
  none: 0,
  local: 1,
  blocked: 2,
  upstream: 3,
  cache: 4,
  stale: 5,
  redis: 6,
} as const;
export type Source = typeof Source[keyof typeof Source];

/** What validation made of an answer (RFC 4033 §5). `undated` is signed, but was checked while the clock was wrong. */
export const Security = { unchecked: 0, secure: 1, insecure: 2, bogus: 3, undated: 4 } as const;
export type Security = typeof Security[keyof typeof Security];

export const SECURITY_NAMES: readonly string[] = Object.keys(Security);
export const TRANSPORT_NAMES: readonly string[] = Object.keys(Transport);
export const SOURCE_NAMES: readonly string[] = Object.keys(Source);
