// Words for a form, in place of Sequelize's stock messages such as "Validation len on title failed".
import type { ValidationErrorItem } from 'sequelize';

const MOST_CHOICES = 10;
const WRONG_FORMAT = 'Not in the expected format';
const NOT_ALLOWED = 'This value is not allowed';

/** What each validator expects. None tells its pattern, or the value that it compares with, which may be a secret. */
const EXPECTED: Record<string, string> = {
  isEmail: 'an email address',
  isUrl: 'a URL',
  isURL: 'a URL',
  isFQDN: 'a domain name',
  isIP: 'an IP address',
  isIPv4: 'an IPv4 address',
  isIPv6: 'an IPv6 address',
  isMACAddress: 'a MAC address',
  isPort: 'a port number',
  isUUID: 'a UUID',
  isAlpha: 'only letters',
  isAlphanumeric: 'only letters and digits',
  isAscii: 'only ASCII characters',
  isLowercase: 'lower case',
  isUppercase: 'upper case',
  isNumeric: 'a number',
  isDecimal: 'a number',
  isHexadecimal: 'a hexadecimal number',
  isBoolean: 'true or false',
  isDate: 'a date',
  isISO8601: 'a date',
  isTime: 'a time',
  isCreditCard: 'a card number',
  isIBAN: 'an IBAN',
  isISBN: 'an ISBN',
  isMobilePhone: 'a mobile phone number',
  isPostalCode: 'a postal code',
  isCurrency: 'an amount of money',
  isHexColor: 'a hex color',
  isJSON: 'JSON',
  isBase64: 'Base64 text',
  isSlug: 'a slug, such as my-title',
  isStrongPassword: 'a stronger password',
  isNull: 'no value',
  isEmpty: 'no value',
};

type Wording = (args: unknown[], value: unknown) => string;

const WORDINGS: Record<string, Wording> = {
  notEmpty: () => 'Required',
  notNull: () => 'Required',
  len: lengthWording,
  isLength: lengthWording,
  isByteLength: () => 'Too short or too long',
  min: ([least]) => `At least ${least}`,
  max: ([most]) => `At most ${most}`,
  isInt: (args, value) => boundWording(args, value) ?? 'Expected a whole number',
  isFloat: (args, value) => boundWording(args, value) ?? 'Expected a number',
  isDivisibleBy: ([divisor]) => `Expected a multiple of ${divisor}`,
  isAfter: ([date]) => (typeof date === 'string' ? `Expected a date after ${date}` : 'Expected a later date'),
  isBefore: ([date]) => (typeof date === 'string' ? `Expected a date before ${date}` : 'Expected an earlier date'),
  isIn: ([choices]) =>
    Array.isArray(choices) && choices.length <= MOST_CHOICES ? `Expected one of ${choices.join(', ')}` : NOT_ALLOWED,
  notIn: () => NOT_ALLOWED,
  equals: () => NOT_ALLOWED,
  contains: ([part]) => `Must contain "${part}"`,
  notContains: ([part]) => `Must not contain "${part}"`,
  isImmutable: () => 'Cannot be changed',
};

interface Bounds {
  min?: number;
  max?: number;
}

const boundsIn = ([first, second]: unknown[]): Bounds =>
  typeof first === 'object' ? { ...first } : { min: first as number, max: second as number };

const characters = (count: number) => `${count} ${Number(count) === 1 ? 'character' : 'characters'}`;

function lengthWording(args: unknown[], value: unknown): string {
  const { min = 0, max } = boundsIn(args);
  if (min === max) return `Exactly ${characters(min)}`;
  const isTooLong = max !== undefined && [...String(value)].length > max;
  return isTooLong ? `At most ${characters(max)}` : `At least ${characters(min)}`;
}

function boundWording([options]: unknown[], value: unknown): string | undefined {
  const { min, max } = (options ?? {}) as Bounds;
  if (min !== undefined && Number(value) < min) return `At least ${min}`;
  return max !== undefined && Number(value) > max ? `At most ${max}` : undefined;
}

/** The item's message, unless that is a stock one. */
export function formMessage(item: ValidationErrorItem): string {
  const { message, path, value, validatorKey, validatorName, validatorArgs } = item;
  if (validatorKey === 'is_null' && message.endsWith(`.${path} cannot be null`)) return 'Required';
  if (validatorKey === 'not_a_string') return 'Expected text';
  if (!validatorName || message !== `Validation ${validatorName} on ${path} failed`) return message;
  const wording = WORDINGS[validatorName];
  if (wording) return wording(validatorArgs, value);
  return EXPECTED[validatorName] ? `Expected ${EXPECTED[validatorName]}` : WRONG_FORMAT;
}
