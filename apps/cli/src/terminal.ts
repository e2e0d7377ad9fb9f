import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { printable } from '@mirror/core/client';

const BAR_WIDTH = 24;
const PROGRESS_MS = 300;

/** Aligned columns under a heading, or `empty` when there are no rows. */
export function table(heading: string[], rows: string[][], empty: string): string[] {
  if (rows.length === 0) return [empty];
  const all = [heading, ...rows].map((row) => row.map(printable));
  const widths = heading.map((_, column) => all.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0));
  return all.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

export function localTime(iso: string): string {
  return new Date(iso).toLocaleString('sv', { dateStyle: 'short', timeStyle: 'medium' });
}

/** Draws on standard error, and only when that is a terminal. */
export function showProgress(fraction: number, label: string): void {
  if (!process.stderr.isTTY) return;
  const filled = Math.round(Math.min(1, Math.max(0, fraction || 0)) * BAR_WIDTH);
  const line = `[${'#'.repeat(filled).padEnd(BAR_WIDTH, '-')}] ${printable(label)}`;
  process.stderr.write(`\r\x1b[K${line.slice(0, (process.stderr.columns || 80) - 1)}`);
}

export function clearProgress(): void {
  if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
}

/** Waits for a task. Meanwhile, on a terminal, it keeps reading how things stand and drawing that. */
export function whileDrawing<T, State>(
  task: Promise<T>,
  read: () => Promise<State>,
  draw: (state: State) => void,
): Promise<T> {
  let running = process.stderr.isTTY;
  const poll = (): unknown =>
    running &&
    read().then(
      (state) => running && draw(state),
      () => undefined,
    );
  const timer = setInterval(poll, PROGRESS_MS);
  return task.finally(() => {
    running = false;
    clearInterval(timer);
    clearProgress();
  });
}

async function ask(question: string, echo: boolean): Promise<string> {
  const silence = new Writable({ write: (_bytes, _encoding, next) => next() });
  const prompt = createInterface({ input: process.stdin, output: echo ? process.stderr : silence, terminal: true });
  if (!echo) process.stderr.write(question);
  // Ctrl-C and Ctrl-D close the prompt, which counts as an empty answer.
  const closed = new Promise<string>((resolve) => prompt.once('close', () => resolve('')));
  const answer = await Promise.race([prompt.question(echo ? question : '').catch(() => ''), closed]);
  prompt.close();
  if (!echo) process.stderr.write('\n');
  return answer;
}

export async function confirm(question: string): Promise<boolean> {
  return /^y(es)?$/i.test((await ask(`${question} [y/N] `, true)).trim());
}

/** The first line of standard input. On a terminal it asks, and does not show what is typed. */
export async function readSecret(question: string): Promise<string> {
  return process.stdin.isTTY ? ask(question, false) : ((await text(process.stdin)).split(/\r?\n/)[0] ?? '');
}

/** Asks for the password of a URL that names only a user, which keeps it out of the shell's history. */
export async function withPassword(url: string): Promise<string> {
  const [, start, place] = /^(https?:\/\/[^:/]+)@([^@]*)$/.exec(url) ?? [];
  if (start === undefined) return url;
  return `${start}:${encodeURIComponent(await readSecret("The proxy's password: "))}@${place}`;
}
