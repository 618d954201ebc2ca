// Blocklists: the control thread reads them with `ListLoader`, and workers judge names with `Blocklists`.
export type { SharedBlocklist } from "./blocklist.ts";
export { Blocklists, type BlockVerdict, prepareFor } from "./blocklists.ts";
export { ListLoader, type ListSummary, type LoadedLists } from "./loader.ts";
export { ALL_VIEWS, compileRules, endOfPause, type Pause, type Rule, Rules, type SharedRules } from "./rules.ts";
export { isPrivateAddress, RebindProtection, unwrapped } from "./rebinding.ts";
