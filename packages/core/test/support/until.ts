import { setTimeout as sleep } from 'node:timers/promises';

/** Waits for a condition. The deadline only ends a test that would hang; it is no measure of speed. */
export async function until(what: string, holds: () => unknown, patienceMs = 25_000): Promise<void> {
  const deadline = Date.now() + patienceMs;
  while (!(await holds())) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting until ${what}`);
    await sleep(10);
  }
}
