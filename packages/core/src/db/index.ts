export { checkRouter } from '../check-router/check-router.js';
export type { Finding, FindingCode } from '../check-router/finding.js';
export { type AdvisoryLockOptions, advisoryLock, LockMode, type LockTablesOptions, lockTables } from './locks.js';
export { type LinkCounts, type LinkOptions, m2mAdd, m2mRemove, m2mSet, type Related } from './many-to-many.js';
export { type TransactionContext, transactionMiddleware } from './middleware.js';
export { type TransactionOptions, withTransaction } from './transactions.js';
export { type WaitOptions, waitForRowChange } from './wait-for-row-change.js';
