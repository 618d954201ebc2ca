// The lists of a running server: their state, and the downloads of those that are given by URL.
import type { ListStatus } from "../../admin/backend.ts";
import { statOf } from "../../config/text_file.ts";
import { isListUrl, labelOfList } from "../../config/values/list_source.ts";
import type { Loaded } from "../loading/files.ts";

export class ListControl {
  readonly #loaded: () => Loaded;

  constructor(loaded: () => Loaded) {
    this.#loaded = loaded;
  }

  statuses(): ListStatus[] {
    return this.#loaded().listSummaries.map((summary) => {
      const { source } = summary;
      const changedAt = statOf(source)?.mtime?.getTime() ?? null;
      const ofFile = { changedAt, checkedAt: changedAt, nextAt: null, isDownloading: false, failures: 0 };
      return { ...summary, source: labelOfList(source), isUrl: isListUrl(source), ...ofFile };
    });
  }

  async refresh(): Promise<void> {}
}
