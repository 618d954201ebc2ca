/** What other servers call our settings. */
const SYNONYMS: Readonly<Record<string, RegExp>> = {
  listen: /^(p|port|bind|address|interface|host)$/,
  resolver: /^(upstreams?|(name)?servers?|dns|forwarders?)$/,
  "log-level": /^(v|verbose|verbosity|debug|quiet)$/,
  block: /^(block|black|deny|ad)lists?$/,
};

/** The remedy for a word that is not known: the nearest one that is. */
export function didYouMean(word: string, known: readonly string[]): string {
  const bare = (text: string) => text.replace(/^-+/, "").toLowerCase();
  const meant = known.find((each) => Object.hasOwn(SYNONYMS, bare(each)) && SYNONYMS[bare(each)].test(bare(word)));
  const distances = known.map((each) => editDistance(word.slice(0, 64).toLowerCase(), each.toLowerCase()));
  return `did you mean ${meant ?? known[distances.indexOf(Math.min(...distances))]}?`;
}

function editDistance(a: string, b: string): number {
  let above = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let row = 0; row < a.length; row++) {
    const costs = [row + 1];
    for (let column = 0; column < b.length; column++) {
      costs.push(Math.min(above[column] + Number(a[row] !== b[column]), above[column + 1] + 1, costs[column] + 1));
    }
    above = costs;
  }
  return above[b.length];
}
