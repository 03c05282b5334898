// Reads the keys of a function that does nothing but return one object literal. It proves them or gives up, since a
// published schema leaves those fields out.

const COMMENT = String.raw`\/\/.*|\/\*[^]*?\*\/`;
const STRING = String.raw`'(?:[^'\\]|\\[^])*'|"(?:[^"\\]|\\[^])*"`;
const TOKEN = new RegExp(String.raw`${COMMENT}|${STRING}|[\p{L}\d_$]+|=>|\S`, 'gu');
const NAME = /^(['"]?)([\p{L}_$][\p{L}\d_$]*)\1$/u;

/** The tokens between two brackets. */
interface Group {
  bracket: string;
  items: Item[];
}
type Item = string | Group;

function grouped(tokens: string[]): Item[] {
  const outermost: Item[] = [];
  const open = [outermost];
  for (const token of tokens) {
    if (')]}'.includes(token)) open.pop();
    else if (!'([{'.includes(token)) open.at(-1)?.push(token);
    else {
      const items: Item[] = [];
      open.at(-1)?.push({ bracket: token, items });
      open.push(items);
    }
  }
  return outermost;
}

/** What is inside the brackets, if the items are one such pair and no more. */
function inside(bracket: string, items: Item[] = []): Item[] | undefined {
  const [first] = items;
  return items.length === 1 && typeof first === 'object' && first.bracket === bracket ? first.items : undefined;
}

/** The expression that is the whole of a function's body, or that its only statement returns. */
function returnedBy(items: Item[]): Item[] | undefined {
  const arrow = items.indexOf('=>');
  const body = arrow < 0 ? items.slice(-1) : items.slice(arrow + 1);
  const block = inside('{', body);
  if (!block) return body;
  return block[0] === 'return' ? block.slice(1).filter((item) => item !== ';') : undefined;
}

/** The keys of `({ ctx }) => ({ orgId: ctx.orgId })`; `undefined` for a helper's result, a spread or a condition. */
export function literalKeys(source: (...args: never) => unknown): string[] | undefined {
  const text = Function.prototype.toString.call(source);
  const tokens = (text.match(TOKEN) ?? []).filter((token) => !/^\/[/*]/.test(token));
  // A regular expression or a template may hold any bracket or quote.
  if (tokens.includes('/') || tokens.includes('`')) return undefined;
  const returned = returnedBy(grouped(tokens));
  const literal = inside('{', inside('(', returned) ?? returned);
  return literal && plainKeysOf(literal);
}

/** The keys of an object literal, unless one is computed, spread or a method. */
function plainKeysOf(literal: Item[]): string[] | undefined {
  const keys: string[] = [];
  for (const [index, item] of literal.entries()) {
    if (index > 0 && literal[index - 1] !== ',') continue;
    const name = typeof item === 'string' ? NAME.exec(item)?.[2] : undefined;
    const next = literal[index + 1] ?? ',';
    if (!name || (next !== ':' && next !== ',')) return undefined;
    keys.push(name);
  }
  return keys;
}
