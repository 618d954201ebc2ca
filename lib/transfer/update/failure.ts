/** Why an update is not carried out. Nothing was written. */
export class UpdateFailure extends Error {
  override name = "UpdateFailure";
  readonly rcode: number;
  /** An extended error (RFC 8914), where the rcode does not say it all. */
  readonly errorCode?: number;

  constructor(rcode: number, message: string, errorCode?: number) {
    super(message);
    this.rcode = rcode;
    this.errorCode = errorCode;
  }
}
