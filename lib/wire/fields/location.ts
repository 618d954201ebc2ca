// A place on earth (RFC 1876). Its text gives the fields in another order than its bytes, so it is one field.
import { MalformedError, shown, ValueError } from "../errors.ts";
import { parseWhole } from "../text/numbers.ts";
import type { Words } from "../text/words.ts";
import type { Field } from "./field.ts";

export interface Location {
  /** Thousandths of a second of arc, north positive. */
  latitude: number;
  /** Thousandths of a second of arc, east positive. */
  longitude: number;
  /** Centimetres, as are the rest. Those three keep only their first digit. */
  altitude: number;
  size: number;
  horizontalPrecision: number;
  verticalPrecision: number;
}

const EQUATOR = 2 ** 31;
const SEA_LEVEL = 10_000_000;
const MINUTE = 60_000;
const DEGREE = 60 * MINUTE;

export const location: Field<Location> = {
  read(reader) {
    if (reader.u8() !== 0) throw new MalformedError("a LOC record has an unknown version");
    const [size, horizontalPrecision, verticalPrecision] = [reader.u8(), reader.u8(), reader.u8()].map(expandSize);
    const [latitude, longitude, altitude] = [reader.u32() - EQUATOR, reader.u32() - EQUATOR, reader.u32() - SEA_LEVEL];
    if (!isOnEarth(latitude, longitude)) throw new MalformedError("a LOC record is not on earth");
    return { latitude, longitude, altitude, size, horizontalPrecision, verticalPrecision };
  },
  write(out, place) {
    if (!isOnEarth(place.latitude, place.longitude)) throw new ValueError("a LOC record is not on earth");
    out.u8(0);
    for (const size of [place.size, place.horizontalPrecision, place.verticalPrecision]) out.u8(packSize(size));
    out.u32(place.latitude + EQUATOR);
    out.u32(place.longitude + EQUATOR);
    out.u32(place.altitude + SEA_LEVEL);
  },
  parse(words, out) {
    const size = (fallback: number) => words.done ? fallback : parseMetres(words.next("a size"), 0, 9e9);
    location.write(out, {
      latitude: parseAngle(words, "NS", 90),
      longitude: parseAngle(words, "EW", 180),
      altitude: parseMetres(words.next("an altitude"), -SEA_LEVEL, 0xffffffff - SEA_LEVEL),
      size: size(100),
      horizontalPrecision: size(1_000_000),
      verticalPrecision: size(1000),
    });
  },
  print(place) {
    const lengths = [place.altitude, place.size, place.horizontalPrecision, place.verticalPrecision];
    const metres = lengths.map((centimetres) => `${(centimetres / 100).toFixed(2)}m`);
    return [printAngle(place.latitude, "NS"), printAngle(place.longitude, "EW"), ...metres].join(" ");
  },
};

function isOnEarth(latitude: number, longitude: number): boolean {
  return Math.abs(latitude) <= 90 * DEGREE && Math.abs(longitude) <= 180 * DEGREE;
}

/** A size is a digit and a power of ten, four bits each. */
function expandSize(byte: number): number {
  if (byte >> 4 > 9 || (byte & 15) > 9 || byte > 0 && byte < 16) throw new MalformedError("a LOC size is not valid");
  return (byte >> 4) * 10 ** (byte & 15);
}

function packSize(centimetres: number): number {
  if (!(centimetres >= 0 && centimetres < 1e10)) throw new ValueError(`${centimetres} cm is not a LOC size`);
  const digits = String(Math.floor(centimetres));
  return Number(digits[0]) << 4 | digits.length - 1;
}

function parseAngle(words: Words, [positive, negative]: string, mostDegrees: number): number {
  const hasNumber = () => /^\d/.test(words.peek());
  let angle = parseWhole(words.next("degrees"), mostDegrees) * DEGREE;
  if (hasNumber()) angle += parseWhole(words.next("minutes"), 59) * MINUTE;
  if (hasNumber()) {
    const seconds = words.next("seconds");
    if (!/^[0-5]?\d(\.\d{0,3})?$/.test(seconds)) throw new ValueError(`${shown(seconds)} is not 0 to 59.999 seconds`);
    angle += Math.round(Number(seconds) * 1000);
  }
  if (angle > mostDegrees * DEGREE) throw new ValueError(`the angle is over ${mostDegrees} degrees`);
  const side = words.next(`${positive} or ${negative}`).toUpperCase();
  if (side !== positive && side !== negative) throw new ValueError(`${shown(side)} is not ${positive} or ${negative}`);
  return side === positive ? angle : -angle;
}

function printAngle(signed: number, [positive, negative]: string): string {
  const angle = Math.abs(signed);
  const seconds = (angle % MINUTE / 1000).toFixed(3);
  return [Math.floor(angle / DEGREE), Math.floor(angle % DEGREE / MINUTE), seconds, signed < 0 ? negative : positive]
    .join(" ");
}

function parseMetres(text: string, least: number, most: number): number {
  const centimetres = /^[+-]?(\d+\.?\d{0,2}|\.\d{1,2})m?$/i.test(text) ? Math.round(parseFloat(text) * 100) : NaN;
  if (centimetres >= least && centimetres <= most) return centimetres;
  throw new ValueError(`${shown(text)} is not a length from ${least / 100}m to ${most / 100}m`);
}
