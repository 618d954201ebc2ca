// One query through the real stages, with a trace of its way.
import { exactTime } from "../base/clock.ts";
import { reasonOf, UserError } from "../base/fault.ts";
import { reverseName } from "../local/reverse_names.ts";
import type { Client } from "../net/handler.ts";
import { Packet } from "../net/packet.ts";
import { Security, SECURITY_NAMES, SOURCE_NAMES, Transport } from "../observe/labels.ts";
import { type Explanation, Trace } from "../observe/trace.ts";
import { parseAddress, printAddress } from "../wire/address.ts";
import { MessageBuilder } from "../wire/builder.ts";
import { Flag, nameOfCode, Rcode } from "../wire/codes.ts";
import { ValueError } from "../wire/errors.ts";
import { HEADER_SIZE, MAX_MESSAGE_SIZE } from "../wire/header.ts";
import { parseType, printType, Type } from "../wire/records/types.ts";
import { parseIp } from "../wire/text/addresses.ts";
import { printMessage } from "../wire/text/messages.ts";
import { parseName, printName, toAsciiName } from "../wire/text/names.ts";
import type { Policy } from "./query.ts";
import { queryOf, resolveRequest } from "./questions.ts";
import { writeAnswer } from "./replies/reply.ts";
import { Request } from "./request.ts";
import { awaitable, type Resolver } from "./resolver.ts";

/** As people write them. An IP address as the name stands for its reverse lookup. */
export interface ExplainRequest {
  name: string;
  type?: string;
  client?: string;
}

/** Rejects with a `UserError` for a name, type or client that is not valid. */
export async function explain(asked: ExplainRequest, policy: Policy, resolver: Resolver): Promise<Explanation> {
  const { query, client } = queryFor(asked);
  const request = new Request().read(query, client, policy);
  const trace = new Trace(() => exactTime(resolver.clock), true);
  const answer = await awaitable(resolveRequest(request, resolver, trace));
  const durationMs = trace.elapsedMs;
  const isValidated = answer.security !== Security.unchecked;
  if (isValidated) await request.view.validator?.explain(queryOf(request, trace), resolver);
  const reply = new Packet(MAX_MESSAGE_SIZE);
  writeAnswer(request, answer, reply);
  return {
    name: printName(request.bytes, HEADER_SIZE),
    type: printType(request.type),
    client: printAddress(request.address),
    view: request.view.name,
    rcode: nameOfCode(Rcode, answer.rcode, "RCODE"),
    source: SOURCE_NAMES[answer.source],
    ...isValidated && { dnssec: SECURITY_NAMES[answer.security] },
    durationMs,
    steps: trace.steps,
    answer: printMessage(reply.message),
  };
}

/** Throws a `UserError` for what is not valid. */
export function queryFor({ name, type, client = "127.0.0.1" }: ExplainRequest): { query: Packet; client: Client } {
  try {
    // People paste what their browser shows.
    if (/^https?:\/\//i.test(name)) name = URL.parse(name)?.hostname ?? name;
    const isAddress = /^\d+(\.\d+){3}$|^[\da-f]*:[\da-f]*:[\da-f:.]*$/i.test(name) && /^(ptr)?$/i.test(type ?? "");
    const builder = new MessageBuilder().question({
      name: isAddress ? reverseName(parseIp(name)) : parseName(toAsciiName(name)),
      type: type === undefined ? isAddress ? Type.PTR : Type.A : parseType(type),
    });
    builder.header.flags = Flag.RD | Flag.AD;
    const query = builder.edns().finish();
    return {
      query: new Packet(query.length).load(query),
      client: { address: parseAddress(client), transport: Transport.tcp },
    };
  } catch (error) {
    throw error instanceof ValueError ? new UserError(reasonOf(error)) : error;
  }
}
