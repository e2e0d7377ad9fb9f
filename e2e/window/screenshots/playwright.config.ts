import { defineConfig } from '@playwright/test';
import tests from '../../playwright.config.ts';

export default defineConfig({
  ...tests,
  outputDir: '../../../test-results/screenshots',
  projects: [{ testMatch: 'take.ts' }],
});
