/** Wakes all who wait at the same moment, so that their polls can share a query. It runs only while someone waits. */
export class Clock {
  private readonly sleepers = new Set<() => void>();
  private timer?: NodeJS.Timeout;

  constructor(private readonly intervalMs: number) {}

  /** Resolves at the next tick, or as soon as the signal aborts. */
  tick(signal: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      if (signal.aborted) return resolve();
      const wake = () => {
        signal.removeEventListener('abort', wake);
        this.sleepers.delete(wake);
        if (this.sleepers.size === 0) {
          clearTimeout(this.timer);
          this.timer = undefined;
        }
        resolve();
      };
      signal.addEventListener('abort', wake);
      this.sleepers.add(wake);
      this.timer ??= setTimeout(() => {
        for (const sleeper of [...this.sleepers]) sleeper();
      }, this.intervalMs);
    });
  }
}
