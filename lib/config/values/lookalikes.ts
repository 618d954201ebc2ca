// Characters that come with text from a web page or a word processor, and look like the ones that were meant.

const LOOKALIKES: readonly (readonly [RegExp, string, string])[] = [
  [/[\u00a0\u2007\u202f]/, "a non-breaking space", "type an ordinary space"],
  [/[\u2018-\u201f]/, "a curly quote", "type a straight one"],
  [/[\u2000-\u200a\u3000]/, "a typographic space", "type an ordinary space"],
  [/[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]/, "an invisible character", "type the text anew"],
  [/[\u2010-\u2015\u2212]/, "a typographic dash", "type - or --"],
];

/** Names such a character in the text, with the remedy. It quotes nothing, since the text may hold a secret. */
export function lookalikeIn(text: string): string | undefined {
  for (const [shape, what, remedy] of LOOKALIKES) {
    const code = shape.exec(text)?.[0].charCodeAt(0).toString(16).toUpperCase().padStart(4, "0");
    if (code) return `it has ${what}, U+${code}: ${remedy}`;
  }
}

/** What is wrong with `text`, followed by the likely cause where that is hard to see. */
export function withLookalike(message: string, text: string): string {
  const cause = lookalikeIn(text);
  return cause && !message.includes(cause) ? `${message} (${cause})` : message;
}
