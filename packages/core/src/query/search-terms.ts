// Reads what people type into a search box. `websearch_to_tsquery` would take the dash of "Invoice - March" for a NOT.

/** A word, or the words of a phrase. */
export interface SearchTerm {
  text: string;
  isExcluded: boolean;
  isPhrase: boolean;
}

/** A row must match all the terms of one of these. */
export type Alternatives = SearchTerm[][];

/** One dash at the start of a word or a phrase, and not in the middle or on its own. */
const EXCLUDING = /(?<=(?:^|\s)\(*)-(?!-)/u;
/** A quote that follows a letter or a digit, as in `27"`, opens no phrase. Neither does one that is never closed. */
const PHRASE = /(?<![\p{L}\p{N}])"(?<phrase>[^"]*)"/u;
const WORD = /(?<word>[^\s"!&|()<:]+)/u;
const TERM = new RegExp(`(?<dash>${EXCLUDING.source})?(?:${PHRASE.source}|${WORD.source})`, 'gu');

export function searchTerms(query: string): Alternatives {
  const found = [...query.normalize('NFC').matchAll(TERM)].map(({ groups }) => groups ?? {});
  const alternatives: Alternatives = [];
  let terms: SearchTerm[] = [];
  for (const [index, { dash, phrase, word = '' }] of found.entries()) {
    const isBetweenTerms = terms.length > 0 && index < found.length - 1;
    if (word.toLowerCase() === 'or' && !dash && isBetweenTerms) {
      alternatives.push(terms);
      terms = [];
    } else terms.push({ text: phrase ?? word, isExcluded: dash !== undefined, isPhrase: phrase !== undefined });
  }
  return terms.length > 0 ? [...alternatives, terms] : alternatives;
}

/** Far past any word, and short of the 2 kB at which PostgreSQL refuses a lexeme. */
const LONGEST_WORD = 300;

/** The last word, if more of it may follow. A phrase has been closed, and half a word would exclude too much. */
export function unfinishedWord(alternatives: Alternatives): string | undefined {
  const last = alternatives.at(-1)?.at(-1);
  if (!last || last.isPhrase || last.isExcluded || last.text.length > LONGEST_WORD) return undefined;
  return /[\p{L}\p{N}]/u.test(last.text) ? last.text : undefined;
}
