/**
 * What passes between the servers of a zone, and from those who write to it: transfers, NOTIFY and updates.
 *
 * This file holds what a worker needs. The subfolders run in the control thread, and each is loaded when it is used.
 *
 * @module
 */
export { isFromPrimary, mayTransfer, mayUpdate, mayUpdatePartOf, type Sender } from "./permissions.ts";
export type { Messages, Verdict, ZoneReply, ZoneRequest, ZoneService } from "./requests.ts";
