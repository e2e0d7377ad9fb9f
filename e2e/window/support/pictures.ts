import type { Page } from '@playwright/test';

/** A small landscape as a PNG, for comparing two pictures. */
export async function paintLandscape(page: Page, sky: string): Promise<Buffer> {
  const url = await page.evaluate((colour) => {
    const canvas = Object.assign(document.createElement('canvas'), { width: 480, height: 320 });
    const brush = canvas.getContext('2d') as CanvasRenderingContext2D;
    for (const [fill, shape] of [
      [colour, 'M0 0h480v320H0z'],
      ['#fff6d8', 'M330 90a36 36 0 1 0 0-1z'],
      ['#27514c', 'M0 320V230l130-100 120 120 80-60 150 90v40z'],
    ] as const) {
      brush.fillStyle = fill;
      brush.fill(new Path2D(shape));
    }
    return canvas.toDataURL();
  }, sky);
  return Buffer.from(url.replace(/.*,/, ''), 'base64');
}
