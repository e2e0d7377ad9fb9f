import { diffArrays } from 'diff';

export type DiffRow = { kind: 'same' | 'changed'; left?: string; right?: string } | { kind: 'skipped'; lines: number };

const CONTEXT = 3;
/** Diffing costs the square of the number of differences, and it runs on the page's only thread. */
const MOST_DIFFERENCES = 2000;

function linesOf(text: string): string[] {
  return text.replace(/\r?\n$/, '').split(/\r?\n/);
}

function sideBySide(left: string[], right: string[]): DiffRow[] {
  const length = Math.max(left.length, right.length);
  return Array.from({ length }, (_, line) => ({ kind: 'changed', left: left[line], right: right[line] }));
}

function folded(lines: string[]): DiffRow[] {
  const rows = lines.map((line): DiffRow => ({ kind: 'same', left: line, right: line }));
  const hidden = rows.length - 2 * CONTEXT;
  return hidden < 2 ? rows : [...rows.slice(0, CONTEXT), { kind: 'skipped', lines: hidden }, ...rows.slice(-CONTEXT)];
}

/** Lines up two texts, with long equal stretches folded away. */
export function diffRows(leftText: string, rightText: string): DiffRow[] {
  const [left, right] = [linesOf(leftText), linesOf(rightText)];
  const parts = diffArrays(left, right, { maxEditLength: MOST_DIFFERENCES });
  if (!parts) return sideBySide(left, right);
  return parts.flatMap((part, index) => {
    const next = parts[index + 1];
    if (part.removed) return sideBySide(part.value, next?.added ? next.value : []);
    if (part.added) return parts[index - 1]?.removed ? [] : sideBySide([], part.value);
    return folded(part.value);
  });
}
