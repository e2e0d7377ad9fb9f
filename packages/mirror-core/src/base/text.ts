import { MirrorError } from './errors.ts';

function encodingOf(bytes: Uint8Array): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  // Text never holds NUL, so one is the high byte of a UTF-16 character.
  const nul = bytes.indexOf(0);
  if (nul === -1) return 'utf-8';
  return nul % 2 === 1 ? 'utf-16le' : 'utf-16be';
}

/** Reads a file as people save it. A legacy code page is refused, since guessing could misread a name. */
export function decodeText(bytes: Uint8Array, fileName: string): string {
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes).replace(/\r\n?/g, '\n');
  const unreadable = text.search(/[\ufffd\0]/);
  if (unreadable === -1) return text;
  const line = text.slice(0, unreadable).split('\n').length;
  throw new MirrorError(
    'BAD_ENCODING',
    `Line ${line} of ${fileName} is not UTF-8 or UTF-16 text. Save the file as UTF-8.`,
  );
}

/** Others' text, made safe for a terminal or a log: control and direction characters are spelt out. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Control}\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function formatBytes(bytes: number): string {
  const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(bytes, 1)) / 10));
  return `${(bytes / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${units[power]}`;
}

export function count(amount: number, noun: string): string {
  return `${amount.toLocaleString('en')} ${noun}${amount === 1 ? '' : 's'}`;
}

/** For a file of JSON lines, in which a crash can cut one short. Such a line gives undefined. */
export function parseLine(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}
