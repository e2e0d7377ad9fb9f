import { useSyncExternalStore } from 'react';

// The place is kept in the URL's hash, so that Back and reloading work in a browser.

export type PageName = 'overview' | 'conflicts' | 'history' | 'activity' | 'settings' | 'app' | 'device';

export function linkTo(page: PageName, id?: string): string {
  return `#${new URLSearchParams(id ? { page, id } : { page })}`;
}

export function goTo(page: PageName, id?: string): void {
  location.hash = linkTo(page, id);
}

function subscribe(onChange: () => void): () => void {
  window.addEventListener('hashchange', onChange);
  return () => window.removeEventListener('hashchange', onChange);
}

export function usePlace(): { page: string; id: string | null } {
  const place = new URLSearchParams(useSyncExternalStore(subscribe, () => location.hash.slice(1)));
  return { page: place.get('page') ?? 'overview', id: place.get('id') };
}
