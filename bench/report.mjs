const NAMES = { rsync: 'rsync', unison: 'Unison', syncthing: 'Syncthing', mirror: 'Mirror' };
const COLOURS = { rsync: '#a8b0bb', unison: '#8791a0', syncthing: '#636e7e', mirror: '#0d9488' };

/** Each target is the most that Mirror's time may be, as a share of another tool's. */
const ROWS = [
  { key: 'small', title: 'First sync, 20,000 small files', targets: { syncthing: 0.25, unison: 1 } },
  { key: 'large', title: 'First sync, one 1 GiB file', targets: { syncthing: 0.85, rsync: 1.25 } },
  { key: 'unchanged', title: 'Sync Now with nothing changed', targets: { rsync: 1 } },
  { key: 'insert', title: '1,000 bytes inserted in the 1 GiB file', targets: { syncthing: 0.35 } },
  { key: 'rename', title: 'Rename the directory of 20,000 files', targets: { syncthing: 0.2 } },
  { key: 'save', title: 'Save a small file, until it is on the peer', targets: { syncthing: 0.2 } },
  { key: 'smallMemory', title: 'Anonymous memory after the small files', targets: {} },
  { key: 'largeMemory', title: 'Anonymous memory after the large file', targets: {} },
];

const time = (seconds) => `${seconds.toFixed(seconds < 1 ? 2 : 1)} s`;
const size = (bytes) => (bytes < 2 ** 21 ? `${Math.round(bytes / 1024)} KiB` : `${Math.round(bytes / 2 ** 20)} MiB`);

function cell(result) {
  if (result === undefined) return '';
  if (result.mib !== undefined) return `${Math.round(result.mib)} MiB`;
  return result.bytes === undefined ? time(result.seconds) : `${time(result.seconds)}, ${size(result.bytes)}`;
}

function verdicts({ key, targets }, results) {
  return Object.entries(targets).flatMap(([tool, most]) => {
    const ratio = results.mirror?.[key]?.seconds / results[tool]?.[key]?.seconds;
    return Number.isNaN(ratio)
      ? []
      : [`${ratio.toFixed(2)} of ${NAMES[tool]} (${ratio <= most ? 'target' : 'MISSES'} ${most})`];
  });
}

export function markdownTable(heading, rows) {
  return [heading, heading.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n');
}

export function comparisonTable(results) {
  const tools = Object.keys(results);
  const rows = ROWS.filter(({ key }) => tools.some((tool) => results[tool][key]));
  return markdownTable(
    ['Work', ...tools.map((tool) => NAMES[tool]), "Mirror's time"],
    rows.map((row) => [
      row.title,
      ...tools.map((tool) => cell(results[tool][row.key])),
      verdicts(row, results).join('; '),
    ]),
  );
}

/** One group of bars for each timed row, scaled to its slowest tool. */
export function chart(results) {
  const shapes = [];
  let y = 12;
  for (const { key, title } of ROWS) {
    const bars = Object.keys(results).flatMap((tool) =>
      results[tool][key]?.seconds ? [[tool, results[tool][key].seconds]] : [],
    );
    if (bars.length === 0) continue;
    y += 22;
    shapes.push(`<text x="16" y="${y}" font-weight="600">${title}</text>`);
    for (const [tool, seconds] of bars) {
      const width = Math.max(2, Math.round((seconds / Math.max(...bars.map(([, other]) => other))) * 470));
      y += 19;
      shapes.push(
        `<text x="16" y="${y}">${NAMES[tool]}</text><rect x="96" y="${y - 12}" width="${width}" height="14" rx="2" fill="${COLOURS[tool]}"/><text x="${104 + width}" y="${y}">${time(seconds)}</text>`,
      );
    }
    y += 8;
  }
  const frame = `viewBox="0 0 640 ${y + 12}" width="640" font-family="sans-serif" font-size="13" fill="#1f2937" role="img"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${frame}>\n<title>Sync times; shorter is better</title>\n<rect width="100%" height="100%" fill="#fff"/>\n${shapes.join('\n')}\n</svg>\n`;
}
