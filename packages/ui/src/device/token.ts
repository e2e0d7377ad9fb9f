const KEY = 'mirror-token';

/** Moves the token out of the address bar, from where it would reach bookmarks and screenshots. */
export function adoptTokenFromUrl(): void {
  const token = new URLSearchParams(location.hash.slice(1)).get('token');
  if (!token) return;
  sessionStorage.setItem(KEY, token);
  history.replaceState(null, '', location.pathname);
}

export function storedToken(): string {
  return sessionStorage.getItem(KEY) ?? '';
}

function hex(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');
}

/** Whether the program on this port knows the token. Another user may have taken the port while Mirror was away. */
export async function serverKnowsToken(): Promise<boolean> {
  const token = storedToken();
  if (!token) return false;
  const nonce = hex(crypto.getRandomValues(new Uint8Array(16)));
  const response = await fetch(`/proof?nonce=${nonce}`, { signal: AbortSignal.timeout(5000) });
  if (!response.ok) throw new Error(`The device answered ${response.status}.`);
  const utf8 = new TextEncoder();
  const key = await crypto.subtle.importKey('raw', utf8.encode(token), { name: 'HMAC', hash: 'SHA-256' }, false, [
    'sign',
  ]);
  const proof = await crypto.subtle.sign('HMAC', key, utf8.encode(nonce));
  return (await response.text()) === hex(new Uint8Array(proof));
}
