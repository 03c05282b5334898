// A vector has stems and no stop words, so a half-typed word need not start any lexeme: "gardenin" is past the end of
// `garden`, and "makin" has left `make`. These guess how it goes on, and PostgreSQL's dictionary judges each guess.

/** What the English stemmer cuts off or rewrites. A plural has the stem of its singular. */
const ENGLISH_ENDINGS = `es ies ied ed edly ing ingly ingness edness er ers ly ily y iness ness ful fully fulness
  al ally ality alism alize alizing alization ance ancy ence ency ant antly ent ently ment ement mental mentally
  able ably ability ible ibly ibility bly bility ate ately ating ation ational ationally ative atively ator
  ic ical ically icate icating ication icative icity ion ional ionally ioning ism ity ive ively iveness ivity
  ize izer izing ization izational ogy ogist ous ously ousness lessly lessness`.split(/\s+/);

/** Most stop words are short enough to be found by trying letters. These English ones are not. */
const LONG_ENGLISH_STOP_WORDS = `about above after again against because before being below between doing during further
  having herself himself itself myself other ourselves should themselves through under until where which while
  yourself yourselves`.split(/\s+/);

/** No stemmer cuts this off, and no stop word ends in it. A word with it is only folded, as `Häu` is to `hau`. */
export const FILLER = 'qxq';

const LATIN = [...'abcdefghijklmnopqrstuvwxyz'];
const CYRILLIC = [...'абвгдежзийклмнопрстуфхцчшщъыьэюя'];
const SHORTEST_STEM = 3;
const LONGEST_STOP_WORD = 10;

const isNamed = (language: string, name: string) => language.toLowerCase().includes(name);

/** Words that have the stems which the typed one may turn out to have. */
export function wordsWithLikelyStems(typed: string, language: string): string[] {
  if (isNamed(language, 'simple') || /\p{N}/u.test(typed)) return [typed];
  return isNamed(language, 'english') ? withEnglishEndings(typed) : withoutLastLetters(typed);
}

function withEnglishEndings(typed: string): string[] {
  const words = new Set([typed]);
  for (const ending of ENGLISH_ENDINGS)
    for (let length = 0; length < ending.length; length++)
      if (typed.endsWith(ending.slice(0, length))) words.add(typed + ending.slice(length));
  return [...words];
}

/** Where the endings are not known, up to half of the word may be the start of one. */
function withoutLastLetters(typed: string): string[] {
  const letters = [...typed];
  const shortest = Math.max(SHORTEST_STEM, Math.floor(letters.length / 2));
  const words = [typed];
  for (let length = shortest; length < letters.length; length++) {
    // What is left may be a word, or may be the stem itself, which a stemmer would cut again.
    const start = letters.slice(0, length).join('');
    words.push(start, start + FILLER);
  }
  return words;
}

/** Words that start with the typed one, among which is a stop word if it is likely to become one. */
export function possibleStopWords(typed: string): string[] {
  if (typed.length > LONGEST_STOP_WORD) return [typed];
  const alphabet = /\p{Script=Cyrillic}/u.test(typed) ? CYRILLIC : LATIN;
  const longer = alphabet.flatMap((next) => ['', ...alphabet].map((last) => typed + next + last));
  return [typed, ...longer, ...LONG_ENGLISH_STOP_WORDS.filter((word) => word.startsWith(typed))];
}
