// The control thread's part in transfers, NOTIFY and updates.
import type { RecordStore } from "../../store/mod.ts";
import type { Verdict, ZoneReply, ZoneRequest, ZoneService } from "../../transfer/mod.ts";
import { Rcode } from "../../wire/codes.ts";
import type { Loaded } from "../loading/files.ts";

export interface AuthorityParts {
  /** The settings and files now in force. */
  loaded(): Loaded;
  store(): RecordStore | undefined;
}

export class Authority implements ZoneService {
  readonly #parts: AuthorityParts;

  constructor(parts: AuthorityParts) {
    this.#parts = parts;
  }

  begin(request: ZoneRequest): Promise<ZoneReply> {
    return request.kind === "update" ? this.#update(request) : Promise.resolve({ rcode: Rcode.NOTIMP });
  }

  more(): Promise<ZoneReply> {
    return Promise.resolve({ rcode: Rcode.SERVFAIL });
  }

  abandon(): Promise<void> {
    return Promise.resolve();
  }

  async #update(request: ZoneRequest): Promise<Verdict> {
    const { serveUpdate } = await import("../../transfer/update/mod.ts");
    return serveUpdate(request, this.#parts.loaded(), this.#parts.store());
  }
}
