import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

const names = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];

/** Starts the browser that CHROMIUM_PATH names, or else one on PATH. Nothing is downloaded. */
export function launchChromium() {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const onPath = names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  const executablePath = process.env.CHROMIUM_PATH || onPath;
  if (!executablePath) throw new Error(`None of ${names.join(', ')} is on PATH. Install one, or set CHROMIUM_PATH.`);
  return chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
}
