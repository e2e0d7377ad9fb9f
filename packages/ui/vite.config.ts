import react from '@vitejs/plugin-react';
import { defineConfig } from 'vite';

export default defineConfig({
  plugins: [react()],
  // One file: it comes from loopback, and the page must keep working while the device is away.
  build: { chunkSizeWarningLimit: 1000 },
});
