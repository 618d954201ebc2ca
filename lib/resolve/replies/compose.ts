// Between answers and their records, for the stages that make or join answers.
import { Answer, FOREVER } from "../../cache/answer.ts";
import { unixSeconds } from "../../base/clock.ts";
import { Source } from "../../observe/labels.ts";
import type { Question } from "../../upstream/question.ts";
import { MessageBuilder } from "../../wire/builder.ts";
import { scratchCopy } from "../../wire/bytes.ts";
import { Flag, Rcode } from "../../wire/codes.ts";
import { NoSpaceError } from "../../wire/errors.ts";
import { MAX_MESSAGE_SIZE } from "../../wire/header.ts";
import { MessageView, type Section } from "../../wire/message_view.ts";
import type { ResourceRecord, WireRecord } from "../../wire/records/record.ts";
import { keyOf, type Query, stampOf } from "../query.ts";
import type { Context } from "../stage.ts";

export interface Contents<Item = WireRecord> {
  rcode: number;
  authoritative: boolean;
  /** The AD bit. */
  authentic?: boolean;
  answers: readonly Item[];
  authorities: readonly Item[];
  additionals: readonly Item[];
}

const buffer = new Uint8Array(MAX_MESSAGE_SIZE);
const builder = new MessageBuilder({ buffer });

export function compose(
  questions: readonly Omit<Question, "variant">[],
  contents: Contents<WireRecord | ResourceRecord>,
  source: Source,
): Answer {
  builder.reset();
  builder.header.rcode = contents.rcode;
  builder.header.flags = (contents.authoritative ? Flag.AA : 0) | (contents.authentic ? Flag.AD : 0);
  for (const question of questions) builder.question(question);
  let isWhole = false;
  try {
    for (const record of contents.answers) builder.answer(record);
    for (const record of contents.authorities) builder.authority(record);
    isWhole = true;
    for (const record of contents.additionals) builder.additional(record);
  } catch (error) {
    // Over 65,535 bytes, which no transport can carry.
    if (!(error instanceof NoSpaceError)) throw error;
    if (!isWhole) builder.header.flags |= Flag.TC;
  }
  return new Answer(scratchCopy(buffer, 0, builder.length), source);
}

export function contentsOf({ wire, rcode }: Answer): Contents {
  const view = new MessageView(wire);
  const records = (section: Section) => view.records(section).map((record) => record.toWire()).toArray();
  return {
    rcode,
    authoritative: (view.header.flags & Flag.AA) !== 0,
    authentic: (view.header.flags & Flag.AD) !== 0,
    answers: records("answer"),
    authorities: records("authority"),
    additionals: records("additional"),
  };
}

/** A denial that comes from no zone. */
export function denial(query: Query, rcode: number, soa: WireRecord, source: Source): Answer {
  return compose([query], { rcode, authoritative: false, answers: [], authorities: [soa], additionals: [] }, source);
}

/** Stores an answer that holds until settings or local data change, for `lifetime` at most. It is then a hit. */
export function keepOurOwn(query: Query, answer: Answer, { cache, clock }: Context, lifetime = FOREVER): Answer {
  answer.lifetime = lifetime;
  // How far an alias could be followed depends on the way here, and not on this question alone.
  if (query.aliases.length > 0) return answer;
  // Anybody can ask a zone for endless names that it lacks, and to store a denial costs about as much as to make it.
  if (answer.source === Source.local && answer.rcode === Rcode.NXDOMAIN) return answer;
  cache.set(keyOf(query), answer, stampOf(query, unixSeconds(clock)));
  return answer;
}
