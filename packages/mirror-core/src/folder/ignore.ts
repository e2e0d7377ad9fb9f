import { createHash } from 'node:crypto';
import ignore, { type Ignore } from 'ignore';
import { MirrorError } from '../base/errors.ts';
import { unmarked } from '../model/conflict-name.ts';
import type { Entry } from '../model/entry.ts';
import { isRepositoryLock } from '../model/git.ts';
import { type DiskRules, foldName, IGNORE_FILE, isWithin, nameOf, parentOf } from '../model/paths.ts';
import { withReadings } from './ignore-syntax.ts';
import { isFoundFolder, isLitter } from './litter.ts';

/** The library remembers every path that it is asked about, so it is renewed after this many. */
const PATHS_PER_MATCHER = 20_000;
const LONGEST_RULE = 1000;
const MOST_GLOBSTARS = 3;
/** Raise it when the same text comes to ignore other paths, so that peers' entries are weighed again. */
const MEANING = 2;

/** Decides which paths stay out of a sync. Equal rules have equal keys. */
export interface PathFilter {
  key: string;
  ignores(path: string, isDirectory: boolean): boolean;
}

function keyOf(...parts: unknown[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 12);
}

/** A conflict copy goes by its file's rules. Ignored by itself, it would hide the conflict and the losing version. */
function ruledAs(path: string, isDirectory: boolean): string {
  return isDirectory ? path : unmarked(path);
}

/** The file syncs, so a peer can write it, and each `**` multiplies the time that a match can take. */
export function checkIgnoreText(text: string): void {
  const position = text
    .split('\n')
    .findIndex(
      (line) =>
        !line.startsWith('#') && (line.length > LONGEST_RULE || line.split(/\*\*[/\\]/).length > MOST_GLOBSTARS + 1),
    );
  if (position === -1) return;
  throw new MirrorError(
    'BAD_IGNORE_RULE',
    `Line ${position + 1} of ${IGNORE_FILE} has over ${LONGEST_RULE} characters, or more than ${MOST_GLOBSTARS} of "**/". Simplify it.`,
  );
}

/** Links are never followed, and passing over this one would send all that its rules name. */
export function ignoreFileIsLink(): MirrorError {
  return new MirrorError(
    'BAD_IGNORE_RULE',
    `${IGNORE_FILE} is a link, which Mirror does not follow. Put a copy of the file in its place.`,
  );
}

/** Whether some rule has a slash before its end, and so matches only in certain places. */
function namesPlaces(text: string): boolean {
  return text.split('\n').some((line) => !line.startsWith('#') && /[/\\]./.test(line.trimEnd()));
}

/** Lines in git's syntax. */
class Patterns {
  readonly #text: string;
  readonly #caseBlind: boolean;
  #matcher: Ignore | undefined;
  #asked = 0;

  constructor(text: string, caseBlind: boolean) {
    // A typed rule is composed, while macOS may store the same name decomposed.
    this.#text = text.trim() === '' ? '' : text.normalize('NFC');
    this.#caseBlind = caseBlind;
  }

  test(path: string, isDirectory: boolean): { ignored: boolean; unignored: boolean } | undefined {
    if (this.#text === '') return undefined;
    if (this.#matcher === undefined || ++this.#asked % PATHS_PER_MATCHER === 0) {
      this.#matcher = ignore({ ignorecase: this.#caseBlind, allowRelativePaths: true }).add(withReadings(this.#text));
    }
    return this.#matcher.test(path.normalize('NFC') + (isDirectory ? '/' : ''));
  }
}

/** An app's ignore file, the default litter, and the subfolders left off this disk. */
export class IgnoreRules implements PathFilter {
  readonly key: string;
  readonly #patterns: Patterns;
  readonly #excluded: string[];
  readonly #disk: DiskRules;
  readonly #namesPlaces: boolean;
  readonly #others: IgnoreRules[];
  readonly #forPeers = new Map<string, PathFilter>();
  #lastAsked = { dir: '', isLitter: false };

  /** What any of the `others` ignores is ignored too. */
  constructor(text: string, excluded: string[], disk: DiskRules, others: string[] = []) {
    checkIgnoreText(text);
    this.#patterns = new Patterns(text, disk.caseBlind);
    this.#excluded = excluded.map((dir) => foldName(dir, disk));
    this.#disk = disk;
    this.#namesPlaces = excluded.length > 0 || [text, ...others].some(namesPlaces);
    this.#others = others.map((other) => new IgnoreRules(other, [], disk));
    this.key = keyOf(MEANING, text, excluded, others);
  }

  /** Whether a file could be ignored in one directory and not in another, here or for a peer. */
  get dependsOnPlace(): boolean {
    return this.#namesPlaces || [...this.#forPeers.keys()].some(namesPlaces);
  }

  ignores(given: string, isDirectory: boolean): boolean {
    const path = ruledAs(given, isDirectory);
    if (path === IGNORE_FILE) return false;
    if (isRepositoryLock(path) || this.#others.some((other) => other.ignores(path, isDirectory))) return true;
    if (this.#excluded.some((dir) => isWithin(foldName(path, this.#disk), dir))) return true;
    return this.#patterns.test(path, isDirectory)?.ignored || this.#isInLitter(path, isDirectory);
  }

  /** These rules, and one link's `ignore_patterns` besides. */
  forPeer(lines: string[]): PathFilter {
    if (lines.length === 0) return this;
    const text = lines.join('\n');
    const patterns = new Patterns(text, this.#disk.caseBlind);
    const filter = this.#forPeers.get(text) ?? {
      key: keyOf(this.key, text),
      ignores: (path, isDirectory) =>
        patterns.test(ruledAs(path, isDirectory), isDirectory)?.ignored || this.ignores(path, isDirectory),
    };
    this.#forPeers.set(text, filter);
    return filter;
  }

  #isInLitter(path: string, isDirectory: boolean): boolean {
    if (path === '') return false;
    const isOwnLitter =
      (isLitter(nameOf(path)) || (isDirectory && isFoundFolder(path))) &&
      !this.#patterns.test(path, isDirectory)?.unignored;
    return isOwnLitter || this.#isLitterDirectory(parentOf(path));
  }

  /** The files of a directory are asked about one after another. */
  #isLitterDirectory(dir: string): boolean {
    if (dir !== this.#lastAsked.dir) this.#lastAsked = { dir, isLitter: this.#isInLitter(dir, true) };
    return this.#lastAsked.isLitter;
  }
}

export function ignoresEntry(filter: PathFilter, entry: Pick<Entry, 'path' | 'kind'>): boolean {
  return filter.ignores(entry.path, entry.kind === 'directory');
}
