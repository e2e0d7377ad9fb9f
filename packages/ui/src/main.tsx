import { QueryClientProvider } from '@tanstack/react-query';
import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { dismissError } from './components/toasts.tsx';
import { native } from './device/native.ts';
import { queryClient } from './device/queries.ts';
import { adoptTokenFromUrl } from './device/token.ts';
import { followDevice } from './device/watch.ts';
import { followIntent } from './shell/intents.ts';
import { Shell } from './shell/shell.tsx';
import './styles/index.css';

adoptTokenFromUrl();
window.addEventListener('hashchange', adoptTokenFromUrl);
window.addEventListener('hashchange', dismissError);
native?.onIntent(followIntent);
void followDevice();

createRoot(document.getElementById('root') as HTMLElement).render(
  <StrictMode>
    <QueryClientProvider client={queryClient}>
      <Shell />
    </QueryClientProvider>
  </StrictMode>,
);
