// The five 32-bit numbers that end an SOA's data (RFC 1035 §3.3.13).
import { getU32, setU32 } from "../bytes.ts";

const FROM_END = { serial: 20, refresh: 16, retry: 12, expire: 8 };

/** In seconds. */
export interface SoaTimers {
  refresh: number;
  retry: number;
  expire: number;
}

export function serialOf(soa: Uint8Array): number {
  return getU32(soa, soa.length - FROM_END.serial);
}

export function withSerial(soa: Uint8Array, serial: number): Uint8Array {
  const copy = soa.slice();
  setU32(copy, copy.length - FROM_END.serial, serial);
  return copy;
}

/** Serials wrap around (RFC 1982 §3.2). */
export function isLater(serial: number, than: number): boolean {
  return (serial - than | 0) > 0;
}

export function timersOf(soa: Uint8Array): SoaTimers {
  const read = (timer: keyof SoaTimers) => getU32(soa, soa.length - FROM_END[timer]);
  return { refresh: read("refresh"), retry: read("retry"), expire: read("expire") };
}
