import type { Column } from '../../model/column.js';
import type { Entity } from '../entity.js';
import type { ResourceInfo } from '../resource.js';

/** Tokens that mark a position or name an asset, and open nothing. */
const HARMLESS_TOKEN =
  'page|next|sync|cursor|continuation|pagination|resume|delta|lock|concurrency|idempotency|public|share|design|color|theme|base|quote|native|reward|stop|search|name';
/** Secrets that may be stored as numbers. */
const CODE = [
  '[th]?otp(?: code)?',
  '(?:recovery|backup|verification|verify|reset|activation|auth|authorization|login|mfa|2fa|factor|(?:email|phone|sms) confirmation) ?codes?',
  '(?<=^|(?:user|login|security|card|wallet|transaction) )pin|cvv|cvc',
].join('|');
// Each is matched against the end of a name, written as lower-case words with one space between them.
const SECRET = [
  CODE,
  // Names in one case run their words together.
  '[a-z]*pass ?(?:words?|wd|phrase|code)(?: (?:confirm|confirmation|history))?|pwd|pw|salt|credentials?|jwt',
  '(?:client|api|app|consumer|totp|otp)?secrets?',
  `(?:access|refresh|auth|api|session|reset|id)token|(?<!\\b(?:${HARMLESS_TOKEN}) )tokens?`,
  '(?<=^|(?:user|admin|smtp|imap|mail|db|ftp|proxy|hashed|encrypted) )pass',
  '(?:api|app|priv|private|secret|access|signing|encryption|master|auth|hmac|session|webhook|decrypted|encrypted|recovery|activation|reset|stream|account|mfa|2fa|factor) ?keys?',
  '(?:pin|key)(?= (?:hash|digest))|(?<=hashed )(?:pin|key)',
  '(?:security|secret) answer|(?:seed|recovery) phrase|mnemonic|secret key base|connection string|(?:database|db|t?otp|otpauth) ur[il]',
].join('|');
/** What may follow, and still name the secret itself, as `Count` or `ChangedAt` does not. */
const FORM =
  'hash|hashed|digest|encrypted|decrypted|enc|crypt|bcrypt|cipher|ciphertext|salt|secret|seed|key|value|raw|plain|plaintext|pem|json|hex|base64|md5|sha\\d*';
const SECRET_NAME = new RegExp(`(?<![a-z])(?:${SECRET})(?: ?(?:${FORM}))*(?: ?\\d)?$`);
const CODE_NAME = new RegExp(`(?<![a-z])(?:${CODE})$`);
const ABOUT_ONE =
  /^(?:is|has|had|needs|requires?|must|should|can|use|uses|show|allow|enable|max|min|num|total|failed|masked|redacted|public|publishable) /;

function looksSecret({ name, type, unserialized }: Column): boolean {
  const words = name
    .replace(/([a-z\d])([A-Z])|([A-Z])([A-Z][a-z])/g, '$1$3 $2$4')
    .replace(/[\W_]+/g, ' ')
    .toLowerCase()
    .replace('2 fa', '2fa')
    .trim();
  const valueType = type.element ?? type;
  if (unserialized || ABOUT_ONE.test(words)) return false;
  if (valueType.total) return valueType.canonical === true && CODE_NAME.test(words);
  // A flag, a state or a time is about a secret, at most.
  const isTimeOrEnum = valueType.filter === 'ordered' && valueType.extremes;
  return !isTimeOrEnum && !valueType.fromText && valueType.output.def.type !== 'boolean' && SECRET_NAME.test(words);
}

/** Every field that a result can hold, by its path. */
export function readableFields({ fields, relations }: Entity, prefix = ''): Map<string, Column> {
  const direct = [...fields.values()].map((column): [string, Column] => [prefix + column.name, column]);
  const related = [...relations.values()].flatMap((relation) => [
    ...readableFields(relation, `${prefix}${relation.name}.`),
    ...(relation.through ? readableFields(relation.through, `${prefix}${relation.name}.through.`) : []),
  ]);
  return new Map([...direct, ...related]);
}

/** The paths of the readable fields that look like secrets, and that no option says are meant to be read. */
export function exposedSecrets(resource: ResourceInfo): string[] {
  const paths = [...readableFields(resource)].filter(([, column]) => looksSecret(column)).map(([path]) => path);
  const meant = [...(resource.options.exposed ?? []), ...meantIn(resource)];
  return paths.filter((path) => !meant.includes(path));
}

function meantIn({ policy, crud, relations }: Entity): string[] {
  const related = [...relations.values()].flatMap((relation) =>
    meantIn(relation).map((path) => `${relation.name}.${path}`),
  );
  return [
    ...policy.rules.flatMap(({ names, read }) => (read ? names : [])),
    ...(crud?.options.exposed ?? []),
    ...related,
  ];
}

export function secretsMessage({ table }: ResourceInfo, paths: string[]): string {
  const names = paths.map((path) => `"${path}"`).join(', ');
  const [looks, them] = paths.length > 1 ? ['look like secrets', 'them'] : ['looks like a secret', 'it'];
  const remedy = remedyFor(paths, them);
  return `${table.name}: ${names} ${looks}, and clients can read ${them}. ${remedy}; or, if that is meant, list ${them} in exposed.`;
}

/** `hidden` does not reach into a relation. */
function remedyFor(paths: string[], them: string): string {
  const related = paths.filter((path) => path.includes('.'));
  const hide = `List ${them} in hidden or writeOnly`;
  if (related.length === 0) return hide;
  if (related.length === paths.length) return `Leave ${them} out of the relation's fields`;
  return `${hide}, or leave ${them} out of the relation's fields`;
}
