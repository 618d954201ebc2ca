import { ErrorCode } from "../../wire/codes.ts";

/** Why an update is not acknowledged, in words for its sender. */
export class UpdateFailure extends Error {
  override name = "UpdateFailure";
  readonly rcode: number;
  /** An extended error (RFC 8914). */
  readonly errorCode: number;

  constructor(rcode: number, message: string, errorCode: number = ErrorCode.OTHER) {
    super(message);
    this.rcode = rcode;
    this.errorCode = errorCode;
  }
}
