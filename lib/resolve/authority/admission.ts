// Which transfers, NOTIFY messages and updates are worth the control thread's time.
import { Transport } from "../../observe/labels.ts";
import { isFromPrimary, mayTransfer, mayUpdatePartOf, type Sender } from "../../transfer/mod.ts";
import type { Verdict, ZoneRequest } from "../../transfer/mod.ts";
import { Class, ErrorCode, Opcode, Rcode } from "../../wire/codes.ts";
import { sameName, type WireName } from "../../wire/name.ts";
import { Type } from "../../wire/records/types.ts";
import type { Request } from "../request.ts";

/** No text, so that the reply is hardly larger than a request with a forged address. */
const PROHIBITED: Verdict = { rcode: Rcode.REFUSED, error: { code: ErrorCode.PROHIBITED, text: "" } };

/** Nothing for an ordinary query, and for a kind of request that the settings allow to nobody. */
export function kindOf({ opcode, type, view: { settings } }: Request): ZoneRequest["kind"] | undefined {
  if (opcode === Opcode.QUERY) {
    return (type === Type.AXFR || type === Type.IXFR) && settings.allowTransfer.length > 0 ? "transfer" : undefined;
  }
  if (opcode === Opcode.NOTIFY) return settings.secondary.length > 0 ? "notify" : undefined;
  return opcode === Opcode.UPDATE && settings.allowUpdate.length > 0 ? "update" : undefined;
}

/** The reply to a request that is not to be passed on. */
export function objectionTo(request: Request, asked: Sender & Pick<ZoneRequest, "kind" | "zone">): Verdict | undefined {
  const { kind, zone } = asked;
  if (request.questionCount !== 1 || kind !== "transfer" && request.type !== Type.SOA) return { rcode: Rcode.FORMERR };
  if (!isAdmitted(request, kind, zone, asked)) return PROHIBITED;
  if (request.class !== Class.IN) return { rcode: Rcode.NOTAUTH };
  if (request.type !== Type.AXFR || request.isOnStream) return undefined;
  const rcode = request.transport === Transport.udp ? Rcode.FORMERR : Rcode.REFUSED;
  return { rcode, error: { code: ErrorCode.NOT_SUPPORTED, text: "AXFR needs TCP or TLS" } };
}

function isAdmitted(
  { view: { settings } }: Request,
  kind: ZoneRequest["kind"],
  zone: WireName,
  sender: Sender,
): boolean {
  if (kind === "transfer") return mayTransfer(settings.allowTransfer, sender, zone);
  if (kind === "update") return mayUpdatePartOf(settings.allowUpdate, sender, zone);
  return settings.secondary.some((primary) => sameName(primary.zone, zone) && isFromPrimary(primary, sender));
}
