const { stderr, stdout } = process;
let lastTask = '';

/** A terminal gets one line that is redrawn; a log gets a line for each task. */
export function progress(task: string, step?: string): void {
  const line = `[${Math.round(process.uptime())} s] ${task}`;
  if (stderr.isTTY) {
    clearProgress();
    stderr.write((step ? `${line}: ${step}` : line).slice(0, (stderr.columns || 80) - 1));
  } else if (task !== lastTask) {
    stderr.write(`${line}\n`);
  }
  lastTask = task;
}

export function clearProgress(): void {
  if (stderr.isTTY) stderr.write('\r\x1b[K');
}

/** Prints Markdown blocks. */
export function print(...blocks: string[]): void {
  clearProgress();
  for (const block of blocks) stdout.write(`${block}\n\n`);
}
