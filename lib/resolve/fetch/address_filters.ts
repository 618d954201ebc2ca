// The steps that judge an answer from outside by the addresses in it. What they give has no lifetime and no AD bit: the
// cache keeps the upstream's own answer, for when the settings change.
import type { BlockVerdict } from "../../blocking/blocklists.ts";
import { isPrivateAddress, unwrapped } from "../../blocking/rebinding.ts";
import { type Answer, countRecords, recordEnd, recordsAt } from "../../cache/answer.ts";
import { compose, contentsOf } from "../../cache/contents.ts";
import { Variant } from "../../cache/key.ts";
import { type Address, IPV4_MARK, printAddress } from "../../wire/address.ts";
import { getU16, getU32 } from "../../wire/bytes.ts";
import { RECORD_FIXED_SIZE } from "../../wire/header.ts";
import { nameEnd, sameName } from "../../wire/name.ts";
import { coveredType, type WireRecord } from "../../wire/records/record.ts";
import { Type } from "../../wire/records/types.ts";
import type { Query, View } from "../query.ts";
import { blockedAnswer } from "../stages/blocking.ts";

/** The size of the addresses in `ipv4hint` and `ipv6hint`, by their keys (RFC 9460 §7.3). */
const HINT_SIZES = new Map([[4, 4], [6, 16]]);
const REBINDING: BlockVerdict = { rule: "rebind-protection", place: "the settings", isAllowed: false, isNoData: true };

/** The rule that keeps an address out of answers, if any. */
type Judge = (address: Address) => BlockVerdict | undefined;

export function filtersAddresses({ lists, rebindProtection }: View): boolean {
  return lists.hasAddressRules || rebindProtection !== undefined;
}

export function haveSameAddresses(a: Answer, b: Answer): boolean {
  return addressesOf(a).join() === addressesOf(b).join();
}

/** An answer that gives a listed address is blocked whole, unless a name in its chain is allowed. */
export function blockListedAddresses(answer: Answer, query: Query): Answer {
  const { lists } = query.view;
  if (!lists.hasAddressRules || answer.isOurOwn || query.variant & Variant.ALLOWED) return answer;
  const judge: Judge = (address) => {
    const inner = unwrapped(address);
    const verdict = lists.verdictForAddress(address) ??
      (inner === address ? undefined : lists.verdictForAddress(inner));
    return verdict?.isAllowed ? undefined : verdict;
  };
  if (!addressesOf(answer).some(judge)) return answer;
  const { answers } = contentsOf(answer);
  if ([query, ...answers].some(({ name }) => lists.verdictFor(name, query.type)?.isAllowed)) return answer;
  const given = answers.filter(({ type }) => type === Type.A || type === Type.AAAA);
  const [first] = given.flatMap((record) => findingsIn(record, judge));
  return first ? blockedAnswer(query, first.address, first.verdict) : without(judge, answer, query);
}

/**
 * The name that the client asked for decides, since that is the site to a browser. So a public name gains nothing from
 * an alias of one of our own names or of an allowed one, and the lookups along a chain are left to the first.
 */
export function stopRebinding(answer: Answer, query: Query): Answer {
  const { rebindProtection, routes } = query.view;
  if (!rebindProtection || answer.isOurOwn || query.variant & Variant.ALIAS_TARGET) return answer;
  if (!addressesOf(answer).some(isPrivateAddress)) return answer;
  if (routes.privateDomainOf(query.name) || rebindProtection.spares(query.name, query.type)) {
    query.trace?.note("the name is forwarded, allowed or not public, so it may have a private address");
    return answer;
  }
  return without((address) => isPrivateAddress(address) ? REBINDING : undefined, answer, query);
}

/** Leaves out each record with such an address, and the signatures of its set. With no record left, it is NODATA. */
function without(judge: Judge, answer: Answer, query: Query): Answer {
  const contents = contentsOf(answer);
  const findings: Finding[] = [];
  const [answers, authorities, additionals] = [contents.answers, contents.authorities, contents.additionals]
    .map((section) => {
      const found = section.flatMap((record) => findingsIn(record, judge).slice(0, 1));
      findings.push(...found);
      const goesWith = (each: WireRecord, { record }: Finding) =>
        each === record ||
        each.type === Type.RRSIG && coveredType(each) === record.type && sameName(each.name, record.name);
      return section.filter((each) => !found.some((finding) => goesWith(each, finding)));
    });
  const [{ address, verdict }] = findings;
  const isAsked = ({ type }: WireRecord) => type === query.type || query.type === Type.ANY;
  if (contents.answers.some(isAsked) && !answers.some(isAsked)) {
    return blockedAnswer(query, address, { ...verdict, isNoData: true });
  }
  query.trace?.note(`records with ${address} are left out, by ${verdict.rule} at ${verdict.place}`);
  return compose([query], { ...contents, checked: 0, answers, authorities, additionals }, answer.source)
    .withError(answer.errorCode, answer.errorText);
}

interface Finding {
  record: WireRecord;
  address: string;
  verdict: BlockVerdict;
}

function findingsIn(record: WireRecord, judge: Judge): Finding[] {
  return addressesIn(record.type, record.rdata, 0, record.rdata.length).flatMap((address) => {
    const verdict = judge(address);
    return verdict ? { record, address: printAddress(address), verdict } : [];
  });
}

/** Of all sections. It reads them in place, since nearly every answer passes. */
function addressesOf({ wire }: Answer): Address[] {
  const addresses: Address[] = [];
  for (let left = countRecords(wire), at = recordsAt(wire); left > 0; left--) {
    const fixedAt = nameEnd(wire, at);
    at = recordEnd(wire, at);
    addresses.push(...addressesIn(getU16(wire, fixedAt), wire, fixedAt + RECORD_FIXED_SIZE, at));
  }
  return addresses;
}

function addressesIn(type: number, bytes: Uint8Array, start: number, end: number): Address[] {
  if (type === Type.A || type === Type.AAAA) return addressList(bytes, start, end, type === Type.A ? 4 : 16);
  if (type !== Type.HTTPS && type !== Type.SVCB || end - start < 3) return [];
  // A priority and a target, and then each parameter's key, length and value.
  const addresses: Address[] = [];
  for (let at = nameEnd(bytes, start + 2); at + 4 <= end; at += 4 + getU16(bytes, at + 2)) {
    const size = HINT_SIZES.get(getU16(bytes, at));
    if (size) addresses.push(...addressList(bytes, at + 4, Math.min(at + 4 + getU16(bytes, at + 2), end), size));
  }
  return addresses;
}

function addressList(bytes: Uint8Array, start: number, end: number, size: number): Address[] {
  const addresses: Address[] = [];
  for (let at = start; at + size <= end; at += size) {
    const word = (index: number) => getU32(bytes, at + index * 4);
    addresses.push(
      size === 4 ? Int32Array.of(0, 0, IPV4_MARK, word(0)) : Int32Array.of(word(0), word(1), word(2), word(3)),
    );
  }
  return addresses;
}
