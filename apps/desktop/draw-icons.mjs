import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { chromium } from '@playwright/test';

// Redraws icons/ from the UI's icon.svg: `node apps/desktop/draw-icons.mjs [path of a Chromium]`.

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const logo = readFileSync(here('../../packages/ui/public/icon.svg'), 'utf8');

function withBadge(colour, mark) {
  const badge = `<circle cx="45" cy="45" r="18" fill="${colour}" stroke="#fff" stroke-width="2" />
    <path d="${mark}" fill="none" stroke="#fff" stroke-width="5" stroke-linecap="round" stroke-linejoin="round" />`;
  return logo.replace('</svg>', `${badge}</svg>`);
}

// Each state differs in shape as well as in colour.
const TRAY = {
  idle: logo,
  syncing: withBadge('#1f6fe0', 'M54 46a9 9 0 1 1-4-8.5M52 34v6h-6'),
  waiting: withBadge('#5c6866', 'M45 36v10h8'),
  paused: withBadge('#5c6866', 'M40 38v14M50 38v14'),
  attention: withBadge('#d9480f', 'M45 35v11M45 54v1'),
};

const browser = await chromium.launch({ executablePath: process.argv[2] });
const page = await browser.newPage();

async function draw(name, svg, pixels, margin = 0) {
  await page.setViewportSize({ width: pixels, height: pixels });
  await page.setContent(`<body style="margin:${margin}px;overflow:hidden">${svg}`);
  await page.screenshot({ path: here(`icons/${name}.png`), omitBackground: true });
}

await draw('app', logo, 512, 40);
for (const [mood, svg] of Object.entries(TRAY)) {
  await draw(`tray-${mood}`, svg, 16);
  await draw(`tray-${mood}@2x`, svg, 32);
}
await browser.close();
