import { defineConfig } from '@playwright/test';
import tests from '../../playwright.config.ts';

export default defineConfig({ ...tests, outputDir: '../../../test-results', projects: [{ testMatch: 'take.ts' }] });
