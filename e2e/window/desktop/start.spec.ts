import { expect } from '@playwright/test';
import { readText } from '../support/files.ts';
import { test } from '../support/world.ts';

const READY = /\{"port":\d+/;

test('npm start opens the desktop app', async ({ world }) => {
  const laptop = world.desktop('Laptop');
  const start = world.script('start', [...laptop.flags, '--json']);
  await start.printed(READY);
  expect(start.output).not.toContain('without a window');
  // Only the desktop app hands a second launch over to the first.
  await world.script('start', laptop.flags).printed(/its window was brought forward/);
  await start.stop();
  expect(readText(laptop.home, 'device.lock')).toBeNull();
});

for (const [cause, env] of [
  ['the display is dead', { DISPLAY: ':4242' }],
  ['Electron is broken', { ELECTRON_OVERRIDE_DIST_PATH: '/nowhere' }],
] as const) {
  test(`npm start says so and runs without a window when ${cause}`, async ({ world }) => {
    const start = world.script('start', [...world.headless('Hub').flags, '--json'], env);
    await start.printed(READY);
    expect(start.output).toMatch(/Electron cannot start here \(.+\), so Mirror runs without a window/);
  });
}
