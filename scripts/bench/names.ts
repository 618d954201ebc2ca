// The names that are asked, the zone that holds them, and the answer that each must get.
import { type Message, type Question, Rcode } from "../../lib/wire/mod.ts";
import { write } from "./processes.ts";

export const ORIGIN = "bench.example";
export const HOSTS = 10_000;
const WILDCARD_ADDRESS = "10.255.0.1";

export interface Probe {
  question: Question;
  rcode: number;
  /** The `data` of each record of the answer. */
  answers: unknown[];
  /** Asked with DO. The reply must then have a signature, which `answers` leaves out. */
  dnssecOk?: boolean;
}

/** Gives the query at each place in a run. */
export type Workload = (index: number) => Probe;

export function addressOf(index: number): string {
  return `10.${index >> 16 & 255}.${index >> 8 & 255}.${index & 255}`;
}

/** Without an address, the name must not exist. */
export function addressProbe(name: string, address?: string): Probe {
  const question: Question = { name, type: "A" };
  return { question, rcode: address ? Rcode.NOERROR : Rcode.NXDOMAIN, answers: address ? [{ address }] : [] };
}

export const randomBelow = (limit: number): number => Math.floor(Math.random() * limit);
export const randomLabel = (): string => randomBelow(2 ** 30).toString(36) + randomBelow(2 ** 30).toString(36);

export const hosts: Workload = (index) => addressProbe(`host${index % HOSTS}.${ORIGIN}`, addressOf(index % HOSTS));
export const numbered: Workload = (index) => addressProbe(`n${index}.any.${ORIGIN}`, WILDCARD_ADDRESS);
export const oneOffs: Workload = () => addressProbe(`${randomLabel()}.any.${ORIGIN}`, WILDCARD_ADDRESS);
export const missing: Workload = () => addressProbe(`${randomLabel()}.${ORIGIN}`);

export function isRight({ question, rcode, answers, dnssecOk = false }: Probe, reply: Message): boolean {
  const name = `${question.name}.`;
  const [echoed] = reply.questions;
  const records = reply.answers.filter(({ type }) => type !== "RRSIG");
  const isSigned = [...reply.answers, ...reply.authorities].some(({ type }) => type === "RRSIG");
  return reply.rcode === rcode && isSigned === dnssecOk && echoed?.name === name && echoed.type === question.type &&
    reply.answers[0]?.name === (answers.length > 0 ? name : undefined) &&
    JSON.stringify(records.map(({ data }) => data)) === JSON.stringify(answers);
}

export function lines(count: number, line: (index: number) => string): string {
  return Array.from({ length: count }, (_, index) => `${line(index)}\n`).join("");
}

export function zoneHead(origin: string): string {
  return `$ORIGIN ${origin}.\n$TTL 3600\n@ SOA ns admin 1 3600 600 86400 3600\n@ NS ns\nns A 127.0.0.1\n`;
}

export function writeZone(file: string, more = ""): string {
  const records = lines(HOSTS, (index) => `host${index} A ${addressOf(index)}`);
  return write(file, `${zoneHead(ORIGIN)}*.any A ${WILDCARD_ADDRESS}\n${records}${more}`);
}

/** A label that looks random, and differs for each index. */
export function scatteredLabel(index: number): string {
  return `${(Math.imul(index, 0x9e3779b1) >>> 0).toString(36)}-${index % 1000}`;
}

export const blocked: Workload = (index) => addressProbe(`${scatteredLabel(index)}.tracker${index % 5000}.example`);

export function writeBlocklist(size: number): string {
  return write(`blocklist-${size}`, lines(size, (index) => `0.0.0.0 ${blocked(index).question.name}`));
}
