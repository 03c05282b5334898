export interface Load {
  callers: number;
  seconds: number;
}

/** Each caller starts a call when its last one ends. Calls are numbered from 0, so every turn gets the same inputs. */
export async function callsPerSecond(call: (n: number) => Promise<unknown>, { callers, seconds }: Load) {
  const start = performance.now();
  let calls = 0;
  const caller = async () => {
    do await call(calls++);
    while (performance.now() - start < seconds * 1000);
  };
  await Promise.all(Array.from({ length: callers }, caller));
  return (calls * 1000) / (performance.now() - start);
}

/** The mean time of one call, with nothing else running. */
export async function millisecondsPerCall(call: () => Promise<unknown>, seconds: number) {
  return 1000 / (await callsPerSecond(call, { callers: 1, seconds }));
}

export async function milliseconds(work: () => Promise<unknown>) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}
