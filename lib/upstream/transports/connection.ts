// What a pool asks of a connection, whichever protocol it speaks.

/** One query on one connection. Only the first outcome counts. */
export interface Exchange {
  readonly query: Uint8Array;
  /** The bytes are valid during the call. */
  replied(reply: Uint8Array): void;
  failed(reason: string): void;
  /** The connection let it down, which says nothing against the query: another one may carry it. */
  lost(reason: string): void;
}

export interface Connection {
  /** How many queries it can carry at once. Zero for good, once it will take no more. */
  readonly capacity: number;
  /** Gives the reason when it has ended, and never rejects. The queries left on it are then lost. */
  readonly closed: Promise<string>;
  /** Never calls back before it returns. Gives the way to withdraw the query and free what it holds. */
  ask(exchange: Exchange): () => void;
  /** Harmless when it is already closed. */
  close(): void;
}

/** Opens a connection that is ready for queries, and gives up when the signal fires. */
export type Connect = (signal: AbortSignal) => Promise<Connection>;

export const CLOSED = "the connection was closed";
