/** The constant conditions. `and`, `or` and `not` fold them, so a caller can tell by comparing. */
export const TRUE = 'TRUE';
export const FALSE = 'FALSE';

/** A string literal of no type, which PostgreSQL reads as the type of whatever it meets. */
export function quote(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;
  // The E form means the same whatever `standard_conforming_strings` says.
  return text.includes('\\') ? `E${quoted.replaceAll('\\', '\\\\')}` : quoted;
}

/** A value's text as an item of an array or a bound of a range. */
export const inQuotes = (text: string): string =>
  text.includes('"') || text.includes('\\') ? `"${text.replace(/["\\]/g, '\\$&')}"` : `"${text}"`;

/** Whether `value` is one of some texts, which PostgreSQL reads as an array of that value's type. */
export const equalsAny = (value: string, texts: string[]): string =>
  `${value} = ANY (${quote(`{${texts.map(inQuotes).join(',')}}`)})`;

/** A name of our own making, such as a result column's. */
export function label(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function and(conditions: readonly string[]): string {
  return combine(conditions, ' AND ', TRUE, FALSE);
}

export function or(conditions: readonly string[]): string {
  return combine(conditions, ' OR ', FALSE, TRUE);
}

/** The complement of a condition: unlike SQL's `NOT`, it is true where the condition is NULL. */
export function not(condition: string): string {
  if (condition === TRUE) return FALSE;
  return condition === FALSE ? TRUE : `(${condition}) IS NOT TRUE`;
}

export function whereClause(condition: string): string {
  return condition === TRUE ? '' : ` WHERE ${condition}`;
}

/** Keeps Sequelize from reading `$5` or `$x` in SQL text as a parameter, in a statement that has `bind`. */
export function escapeDollars(sql: string): string {
  return sql.includes('$') ? sql.replace(/\B\$/g, '$$$$') : sql;
}

function combine(conditions: readonly string[], operator: string, neutral: string, decisive: string): string {
  if (conditions.includes(decisive)) return decisive;
  const parts = conditions.filter((condition) => condition !== neutral);
  return parts.length > 1 ? `(${parts.join(operator)})` : (parts[0] ?? neutral);
}
