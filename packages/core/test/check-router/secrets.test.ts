import { DataTypes, Sequelize } from 'sequelize';
import { afterEach, expect, test, vi } from 'vitest';
import { exposedSecrets } from '../../src/resource/policy/secrets.js';
import { describeResource } from '../../src/resource/resource.js';
import { routerOf } from '../support/loose.js';

// Nothing here connects.
const sequelize = new Sequelize({ dialect: 'postgres' });
const { STRING, INTEGER, BOOLEAN, DATE, DATEONLY, JSONB, BLOB, UUID, DECIMAL } = DataTypes;
const words = (text: string) => text.trim().split(/\s+/);
afterEach(() => void vi.restoreAllMocks());

function flagged(names: string[], type: unknown) {
  const model = sequelize.define('Sample', Object.fromEntries(names.map((name) => [name, type])) as any);
  return exposedSecrets(describeResource(model));
}

const secrets = words(`
  password Password PASSWORD passwd pass pwd passphrase passcode passwordHash password_hash PasswordHash passwordhash
  password_digest encrypted_password hashedPassword hashed_pw crypted_password passHash user_pass userpassword smtpPass
  smtp_password password2 passwordSalt salt tempPassword passwordConfirmation password_history oldPasswords pwdHash
  token tokens accessToken refresh_token accesstoken refreshtoken id_token resetPasswordToken remember_token authToken
  confirmation_token unlock_token emailVerificationToken sessionToken token_hash tokenDigest inviteToken csrfToken
  githubOAuthToken slack_bot_token usernameToken jwt secret clientSecret clientsecret webhook_secret totpSecret
  two_factor_secret twoFASecret otp_secret_key encrypted_otp_secret secretKey secret_key_base apiKey APIKey apikey
  api_key_hash stripeSecretKey aws_secret_access_key privateKey private_key_pem privKey sshPrivateKey decryptedKey
  encryptionKey signingKey user_activation_key auth_key streamKey keyHash hashedKey credentials otp otpCode totpUri
  recoveryCodes otp_backup_codes verificationCode resetCode twoFactorCode emailConfirmationCode pin pinHash cardPin cvv
  securityAnswer security_answer_hash mnemonic seedPhrase connectionString databaseUrl`);

const harmless = words(`
  tokenCount tokenType token_name tokenId tokenAddress tokenSymbol tokenUrl token_endpoint tokenPrefix tokenizer
  tokenExpiresAt accessTokenExpiry nextPageToken syncToken continuationToken idempotencyToken publicToken shareToken
  baseToken passwordChangedAt password_reset_sent_at passwordHint passwordPolicy passwordStrength passwordAlgorithm
  passwordless hasPassword isSecret requiresPassword maxTokens secretary secretName secretArn secretSanta passport
  passportNumber passenger boardingPass compass bypass passed key cacheKey sortKey foreignKey publicKey s3Key objectKey
  idempotencyKey translationKey publishableKey publicApiKey maskedApiKey apiKeyId apiKeyName api_key_last4 accessKeyId
  monkey keywords hash contentHash commit_hash txHash code zipCode pinCode countryCode promoCode confirmationCode
  statusCode mapPin pinned spin basalt saltLevel credentialId credentialType footprint author authProvider seed answer
  url sessionId email`);

test('the names of secrets are noticed', () => {
  const found = flagged(secrets, STRING);
  expect(secrets.filter((name) => !found.includes(name))).toEqual([]);
});

test('names that are only about a secret, or only sound like one, are not', () => {
  expect(flagged(harmless, STRING)).toEqual([]);
});

test('the type counts too', () => {
  const names = ['password', 'tokens', 'secret', 'salt', 'otp', 'verificationCode'];
  for (const type of [BOOLEAN, DATE, DATEONLY, DECIMAL, DataTypes.ENUM('a')]) expect(flagged(names, type)).toEqual([]);
  for (const type of [JSONB, BLOB, UUID, DataTypes.ARRAY(STRING)]) expect(flagged(names, type)).toEqual(names);
  expect(flagged(names, INTEGER)).toEqual(['otp', 'verificationCode']);
});

const User = sequelize.define('User', { name: STRING, passwordHash: STRING, apiKey: STRING });
const Note = sequelize.define('Note', { text: STRING });
Note.belongsTo(User, { as: 'author' });

function warningsOf(model: unknown, options?: object) {
  const emit = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  emit.mockClear();
  routerOf(model, options);
  return emit.mock.calls;
}

test('a router emits one warning for all its secrets', () => {
  expect(warningsOf(User)).toEqual([
    [expect.stringMatching(/^User: "passwordHash", "apiKey" look like secrets/), { code: 'TRPC_SEQUELIZE_SECRET' }],
  ]);
});

test('hidden, writeOnly and exposed each silence it', () => {
  expect(warningsOf(User, { hidden: ['passwordHash'], exposed: ['apiKey'] })).toEqual([]);
  expect(warningsOf(User, { writeOnly: ['passwordHash', 'apiKey'] })).toEqual([]);
});

test("a relation's field is named by its path", () => {
  const relations = { author: { fields: ['name', 'apiKey'] } };
  expect(warningsOf(Note, { relations })[0]?.[0]).toMatch(/"author.apiKey".*relation's fields/);
  expect(warningsOf(Note, { relations, exposed: ['author.apiKey'] })).toEqual([]);
});
