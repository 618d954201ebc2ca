// Encryption hides a query's name but not its length, so queries are padded (RFC 7830).
import { getU16, setU16 } from "../../wire/bytes.ts";
import { OptionCode } from "../../wire/codes.ts";
import { OPTION_HEADER_SIZE } from "../../wire/edns.ts";
import { ADDITIONALS_AT } from "../../wire/header.ts";

/** RFC 8467 §4.1. */
const BLOCK_SIZE = 128;

/**
 * A padded copy of a query that ends in an OPT record without options.
 * A query with no OPT record is for a server that rejects them, so it is copied as it is.
 */
export function padded(query: Uint8Array): Uint8Array {
  if (getU16(query, ADDITIONALS_AT) === 0) return query.slice();
  const end = query.length;
  const copy = new Uint8Array(Math.ceil((end + OPTION_HEADER_SIZE) / BLOCK_SIZE) * BLOCK_SIZE);
  copy.set(query);
  setU16(copy, end - 2, copy.length - end); // The OPT record's data length.
  setU16(copy, end, OptionCode.PADDING);
  setU16(copy, end + 2, copy.length - end - OPTION_HEADER_SIZE);
  return copy;
}
