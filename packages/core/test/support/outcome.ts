import { CrudError } from '../../src/index.js';

/** `OK`, or the `errorCode` that the call failed with. Any other kind of failure is thrown on. */
export async function outcomeOf(call: Promise<unknown>): Promise<string> {
  try {
    await call;
    return 'OK';
  } catch (error) {
    if (error instanceof CrudError) return error.errorCode;
    throw error;
  }
}
