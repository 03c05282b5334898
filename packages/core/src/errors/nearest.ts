import { closest } from 'fastest-levenshtein';

const LONGEST_ECHO = 64;

/** A name from the input, quoted and cut short so that it is safe to repeat in a message. */
export function echo(name: unknown): string {
  const text = typeof name === 'string' ? name : typeof name;
  return JSON.stringify(text.length > LONGEST_ECHO ? `${text.slice(0, LONGEST_ECHO)}…` : text);
}

/** Says that `name` is none of `known`, and which of them comes nearest. */
export function unknownName(noun: string, name: unknown, known: Iterable<string>): string {
  const names = [...known];
  if (names.length === 0) return `Unknown ${noun} ${echo(name)}: there is none to choose from`;
  const nearest = closest(typeof name === 'string' ? name.slice(0, LONGEST_ECHO) : '', names);
  return `Unknown ${noun} ${echo(name)} (the nearest is "${nearest}")`;
}
