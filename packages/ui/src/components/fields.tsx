import type { SyncStyle } from '@mirror/core/types';
import { Search } from 'lucide-react';
import { Switch } from 'radix-ui';
import { type ComponentProps, type KeyboardEvent, type ReactNode, useId, useState } from 'react';
import { useAction, useChange } from '../device/queries.ts';
import { ALL_STYLES, STYLE_NAMES } from '../words/styles.ts';
import { Row } from './layout.tsx';

interface SavedInputProps extends Omit<ComponentProps<'input'>, 'value'> {
  value: string;
  unit?: string;
  save: (text: string) => Promise<unknown>;
}

/** Saves on Enter or on leaving. Text that is refused stays, with the reason. */
export function SavedInput({ value, unit, save, ...rest }: SavedInputProps): ReactNode {
  // A draft lasts until the device reports another value, so that the old one never flashes back.
  const [draft, setDraft] = useState<{ text: string; over: string } | null>(null);
  if (draft && draft.over !== value) setDraft(null);
  const change = useChange(save);
  const errorId = useId();
  function commit(): void {
    if (!draft || draft.text === value) change.reset();
    else if (!change.isPending) change.mutate(draft.text);
  }
  return (
    <div className="saved-input">
      <div className="inline">
        <input
          className="input"
          value={draft?.text ?? value}
          aria-invalid={change.isError}
          aria-describedby={change.isError ? errorId : undefined}
          onChange={(event) => setDraft({ text: event.target.value, over: value })}
          onBlur={commit}
          onKeyDown={(event) => event.key === 'Enter' && commit()}
          {...rest}
        />
        {unit && <span className="unit muted small">{unit}</span>}
      </div>
      {change.error && (
        <p id={errorId} className="field-error small" role="alert">
          {change.error.message}
        </p>
      )}
    </div>
  );
}

interface Setting {
  label: string;
  hint?: string;
}

export function InputRow({ label, hint, ...input }: Setting & SavedInputProps): ReactNode {
  return <Row title={label} detail={hint} actions={<SavedInput aria-label={label} {...input} />} />;
}

export function SwitchRow({
  label,
  hint,
  on,
  save,
}: Setting & { on: boolean; save: (on: boolean) => Promise<unknown> }): ReactNode {
  const action = useAction(save);
  const control = (
    <Switch.Root className="switch" aria-label={label} checked={on} onCheckedChange={action.mutate}>
      <Switch.Thumb className="switch-thumb" />
    </Switch.Root>
  );
  return <Row title={label} detail={hint} actions={control} />;
}

export function SearchBox({
  label,
  value,
  onChange,
}: {
  label: string;
  value: string;
  onChange: (text: string) => void;
}): ReactNode {
  return (
    <div className="search">
      <Search />
      <input
        className="input"
        type="search"
        aria-label={label}
        placeholder={label}
        value={value}
        onChange={(event) => onChange(event.target.value)}
      />
    </div>
  );
}

interface StyleSelectProps {
  label: string;
  value: SyncStyle | null;
  /** Adds “Not shared”, whose value is null. */
  optional?: boolean;
  choices?: SyncStyle[];
  onChange: (style: SyncStyle | null) => void;
}

/** In a closed list, the arrow keys would put each style that they pass into force. */
function openOnArrow(event: KeyboardEvent<HTMLSelectElement>): void {
  if (!event.key.startsWith('Arrow') || !event.currentTarget.showPicker) return;
  event.preventDefault();
  event.currentTarget.showPicker();
}

export function StyleSelect({ label, value, optional, choices = ALL_STYLES, onChange }: StyleSelectProps): ReactNode {
  return (
    <select
      className="input"
      aria-label={label}
      value={value ?? ''}
      onKeyDown={openOnArrow}
      onChange={(event) => onChange(choices.find((style) => style === event.target.value) ?? null)}
    >
      {optional && <option value="">Not shared</option>}
      {choices.map((style) => (
        <option key={style} value={style}>
          {STYLE_NAMES[style]}
        </option>
      ))}
    </select>
  );
}
