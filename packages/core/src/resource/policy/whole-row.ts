// Finds where the app's SQL takes a table's row as one value, and so reads columns that it does not name.
import type { Table } from '../../model/table.js';

const TOKEN = /'(?:[^']|'')*'|--.*|\/\*[\s\S]*?\*\/|"(?:[^"]|"")+"|[\p{L}_][\p{L}\d_$]*|::|\S/gu;
const CLAUSES = ['select', 'from', 'where', 'group', 'having', 'order'];
/** What may follow a table in a FROM list, and is not its alias. */
const AFTER_TABLE =
  /^(?:[(),]|where|group|having|order|limit|offset|fetch|on|using|join|inner|left|right|full|cross|natural|union|intersect|except)$/;

interface Token {
  /** In lower case, unless it has quotes. */
  text: string;
  /** Without the quotes. */
  name: string;
  /** Whether it is directly in a FROM list, where a table's name declares its rows and does not read them. */
  isInFromList: boolean;
}

const unquoted = (text: string) => (text.startsWith('"') ? text.slice(1, -1).replaceAll('""', '"') : text);

function tokensOf(sqlText: string): Token[] {
  const tokens: Token[] = [];
  /** For each open parenthesis, the clause that it has come to. */
  const clauses = [''];
  for (const written of sqlText.match(TOKEN)?.filter((token) => !/^(--|\/\*)/.test(token)) ?? []) {
    const text = written.startsWith('"') ? written : written.toLowerCase();
    if (text === '(') clauses.push('');
    if (text === ')') clauses.pop();
    // `extract` and `IS DISTINCT FROM` have the word too.
    const isOperator = text === 'from' && (clauses.at(-1) !== 'select' || tokens.at(-1)?.text === 'distinct');
    if (CLAUSES.includes(text) && !isOperator) clauses[clauses.length - 1] = text;
    tokens.push({ text, name: unquoted(text), isInFromList: clauses.at(-1) === 'from' });
  }
  return tokens;
}

/** The names that subqueries give the table's rows. */
function aliasesOf(tokens: Token[], tableName: string): string[] {
  return tokens.flatMap(({ name, isInFromList }, index) => {
    if (name !== tableName || !isInFromList) return [];
    const next = tokens[tokens[index + 1]?.text === 'as' ? index + 2 : index + 1];
    return next && next.text !== '.' && !AFTER_TABLE.test(next.text) ? next.name : tableName;
  });
}

export function readsWholeRow(sqlText: string, { alias, model, stored, catalog }: Table): boolean {
  const tokens = tokensOf(sqlText);
  const aliases = aliasesOf(tokens, model.tableName);
  const rowNames = [tokensOf(alias.text)[0]?.name, ...aliases];
  const columnNames = [...stored.map(({ field }) => field), ...(catalog?.columns ?? []).map(({ name }) => name)];
  const textAt = (index: number) => tokens[index]?.text ?? '';

  return tokens.some(({ text, name, isInFromList }, index) => {
    const [before, after] = [textAt(index - 1), textAt(index + 1)];
    const selectsAll = text === '*' && ['select', 'distinct', ','].includes(before);
    if (selectsAll) return aliases.length > 0 && textAt(index - 3) !== 'exists';
    if (!rowNames.includes(name)) return false;
    if (after === '.') {
      const member = tokens[index + 2]?.name ?? '';
      // `row.to_jsonb` is another way to write `to_jsonb(row)`.
      return member === '*' || (catalog !== undefined && !isInFromList && !columnNames.includes(member));
    }
    const isOtherName = after === '(' || ['.', '::', 'as'].includes(before) || columnNames.includes(name);
    return !isInFromList && !isOtherName;
  });
}
