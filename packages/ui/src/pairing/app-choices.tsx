import type { AppChoice, SyncStyle } from '@mirror/core/types';
import type { ReactNode } from 'react';
import { StyleSelect } from '../components/fields.tsx';
import { explainStyle, STYLES_WITHIN } from '../words/styles.ts';

export interface Candidate {
  id: string;
  /** The widest style that may be chosen. */
  limit: SyncStyle;
  whereabouts?: string;
  /** Shown once the app is chosen. */
  landing?: ReactNode;
}

interface AppChoicesProps {
  peer: string;
  candidates: Candidate[];
  chosen: AppChoice[];
  onChange: (chosen: AppChoice[]) => void;
}

export function AppChoices({ peer, candidates, chosen, onChange }: AppChoicesProps): ReactNode {
  function choose(id: string, style: SyncStyle | null): void {
    onChange([...chosen.filter((app) => app.id !== id), ...(style ? [{ id, style }] : [])]);
  }
  return (
    <ul className="card rows">
      {candidates.map(({ id, limit, whereabouts, landing }) => {
        const style = chosen.find((app) => app.id === id)?.style;
        return (
          <li key={id} className="choice">
            <label className="check">
              <input
                type="checkbox"
                checked={style !== undefined}
                onChange={(event) => choose(id, event.target.checked ? limit : null)}
              />
              <span className="row-title">{id}</span>
            </label>
            {style ? (
              <>
                <StyleSelect
                  label={`How to sync ${id}`}
                  value={style}
                  choices={STYLES_WITHIN[limit]}
                  onChange={(next) => choose(id, next)}
                />
                <div className="choice-detail muted small">
                  <p>{explainStyle(style, peer)}</p>
                  {landing}
                </div>
              </>
            ) : (
              <span className="muted small">{whereabouts}</span>
            )}
          </li>
        );
      })}
    </ul>
  );
}
