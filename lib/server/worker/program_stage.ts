// A stage that another program supplies, held to the same limits as an upstream.
import { reasonOf } from "../../base/fault.ts";
import { withDeadline } from "../../base/wait.ts";
import type { Answer } from "../../cache/answer.ts";
import { compose } from "../../cache/contents.ts";
import { madeUpSoa } from "../../local/denial.ts";
import { Source } from "../../observe/labels.ts";
import { isFromOurClient, type Query } from "../../resolve/query.ts";
import type { Stage } from "../../resolve/stage.ts";
import { serverFailure } from "../../upstream/question.ts";
import { printAddress } from "../../wire/address.ts";
import { Class, ErrorCode, Rcode } from "../../wire/codes.ts";
import { shown } from "../../wire/errors.ts";
import { RCODE_MASK } from "../../wire/header.ts";
import { parentOf } from "../../wire/name.ts";
import type { ResourceRecord } from "../../wire/records/record.ts";
import { printType } from "../../wire/records/types.ts";
import { printName } from "../../wire/text/names.ts";

/** A query as a stage of your own sees it. */
export interface StageQuery {
  /** In lower case, with its final dot: `app.test.` */
  readonly name: string;
  /** Such as `A`, or `TYPE65280` for a type without a name. */
  readonly type: string;
  /** The client's IP address. */
  readonly client: string;
}

/** What is left out is empty, so `{}` says that the name has no record of this type. */
export interface StageAnswer {
  /** One of `Rcode`, below 16. Default: NOERROR. */
  rcode?: number;
  answers?: ResourceRecord[];
  authorities?: ResourceRecord[];
  additionals?: ResourceRecord[];
}

/** Answers a query, or passes it on to dnsd's own stages by giving nothing. If it throws, the query gets SERVFAIL. */
export type CustomStage = (query: StageQuery) => StageAnswer | undefined | Promise<StageAnswer | undefined>;

const ANSWER_KEYS = ["rcode", "answers", "authorities", "additionals"];

export function programStage(custom: CustomStage): Stage {
  let waiting = 0;
  return (query, context) => {
    if (!isFromOurClient(query) || query.class !== Class.IN) return undefined;
    if (waiting >= query.view.settings.maxConcurrentQueries) return serverFailure(query, ErrorCode.OTHER, "overloaded");
    const outcome = custom({
      name: printName(query.name),
      type: printType(query.type),
      client: printAddress(query.client),
    });
    if (!outcome || typeof outcome !== "object" || !("then" in outcome)) return toAnswer(query, outcome);
    waiting++;
    const answer = Promise.resolve(outcome).then((result) => toAnswer(query, result));
    const giveUp = () => serverFailure(query, ErrorCode.OTHER, "the program did not answer in time");
    return withDeadline(answer, context.clock, query.view.settings.queryTimeoutSecs * 1000, giveUp).finally(() =>
      waiting--
    );
  };
}

function toAnswer(query: Query, result: StageAnswer | undefined): Answer | undefined {
  if (!result) return undefined;
  if (typeof result !== "object") throw wrongShape(`it is a ${typeof result}`);
  const keys = Object.keys(result);
  if (keys.length > 0 && !keys.some((key) => ANSWER_KEYS.includes(key))) {
    throw wrongShape(Array.isArray(result) ? "it is a list" : `it has the key ${shown(keys[0])}`);
  }
  const { rcode = Rcode.NOERROR, answers = [], authorities = [], additionals = [] } = result;
  if (!Number.isInteger(rcode) || rcode < 0 || rcode > RCODE_MASK) throw wrongShape("rcode is not a number below 16");
  const isBareDenial = (rcode === Rcode.NOERROR || rcode === Rcode.NXDOMAIN) &&
    answers.length + authorities.length === 0;
  const contents = { rcode, authoritative: true, answers, authorities, additionals };
  try {
    // The program may answer otherwise the next time, so its denial is not to be kept.
    const soa = isBareDenial && { authorities: [madeUpSoa(parentOf(query.name), 0)] };
    return compose([query], { ...contents, ...soa }, Source.local);
  } catch (error) {
    throw wrongShape(`its records cannot be written: ${reasonOf(error)}`);
  }
}

/** Types do not hold a stage that is written in JavaScript. */
function wrongShape(problem: string): TypeError {
  return new TypeError(
    `the stage's result is not an answer, since ${problem}. Return nothing, { rcode: Rcode.NXDOMAIN }, or ` +
      `{ answers: [{ name, type: "A", ttl: 60, data: { address: "10.0.0.5" } }] }`,
  );
}
