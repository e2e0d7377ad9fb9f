import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import https from 'node:https';
import { expect, test } from 'vitest';
import { Dir } from '../../packages/mirror-core/test/support/files.ts';
import { expectToTravel, host, invite, peerOf, refuseIncoming, startAll } from '../support/network.ts';
import { APP, runMirror, type Served } from '../support/process.ts';
import { PASSWORD, PROXY_HOST, startProxy } from '../support/proxies.ts';

const PLACE = `${PROXY_HOST}/mirror`;
const ADDRESS = `https://anna:${PASSWORD}@${PLACE}`;

async function startBehind(kind: 'nginx' | 'Caddy') {
  const certificate = await startProxy(kind);
  refuseIncoming(2);
  const hub = host(1, { flags: ['--host', '127.0.0.1', '--no-discovery', '--debug-api'] });
  const laptop = host(2, { env: { NODE_EXTRA_CA_CERTS: certificate } });
  await startAll(hub, laptop);
  return { hub, laptop, certificate };
}

function filesWithPassword({ home }: Served) {
  const files = Object.keys(new Dir(home).tree()).filter((file) => fs.statSync(`${home}/${file}`).isFile());
  return files.filter((file) => fs.readFileSync(`${home}/${file}`).includes('s3cret'));
}

test.each(['nginx', 'Caddy'] as const)(
  'an invite pairs and syncs through %s, which lets nothing else in',
  async (kind) => {
    const { hub, laptop, certificate } = await startBehind(kind);
    await hub.json('setup', '--accept-all');
    expect((await laptop.run('pair', ADDRESS, '--apps', APP)).stderr).toContain('needs an invite');
    const tunnel = '/mirror/api/mirror/tunnel';
    for (const path of ['/api/status', '/mirror/api/debug', '/mirror/trpc/status', `${tunnel}/../../status`, tunnel]) {
      const options = {
        host: PROXY_HOST,
        path,
        auth: `anna:${PASSWORD}`,
        ca: fs.readFileSync(certificate),
        agent: false,
      };
      const [reply] = await once(https.get(options), 'response');
      expect([path, reply.resume().statusCode]).toEqual([path, 404]);
    }

    await laptop.json('pair', await invite(hub), '--address', ADDRESS);
    hub.write('down', randomBytes(20 << 20));
    laptop.write('up', randomBytes(20 << 20));
    await expect.poll(() => hub.has('up') && laptop.has('down')).toBe(true);
    expect(laptop.tree()).toEqual(hub.tree());

    await Promise.all([hub.stop(), laptop.stop()]);
    await startAll(hub, laptop);
    await expectToTravel('after a restart', laptop, hub);
  },
);

test("a proxy's password is asked for, kept with the secrets and never shown", async () => {
  const { hub, laptop } = await startBehind('nginx');
  const printed = (await hub.run('invite', '--apps', APP, '--address', ADDRESS)).stdout;
  const [, ...command] = printed.trim().split('\n').at(-1)!.split(' ');
  expect(command.slice(2)).toEqual(['--address', `https://anna@${PLACE}`]);
  const withoutPassword = await laptop.run('pair', command[1]!);
  expect(withoutPassword.stderr).toContain('user name and password');
  const paired = await runMirror([...command, '--home', laptop.home], { ...laptop.options, input: `${PASSWORD}\n` });
  expect(paired.code).toBe(0);
  await expectToTravel('note', laptop, hub);
  expect((await peerOf(laptop, hub)).addresses).toEqual([`https://${PLACE}`]);

  const changed = await laptop.run('peer', 'address', 'h1', `https://anna:old-s3cret@${PLACE}`);
  await laptop.stop();
  await laptop.start();
  await expect.poll(async () => (await peerOf(laptop, hub)).error?.code).toBe('PROXY_REFUSED');
  const shown = await Promise.all([laptop.run('status'), laptop.run('status', '--json'), laptop.run('sync')]);
  await laptop.json('peer', 'address', 'h1', ADDRESS);
  await expectToTravel('mended', hub, laptop);

  const decodedInvite = Buffer.from(command[1]!.split('/').at(-1)!, 'base64url').toString();
  expect(JSON.stringify([printed, decodedInvite, paired, changed, shown, hub.log, laptop.log])).not.toContain('s3cret');
  expect([filesWithPassword(hub), filesWithPassword(laptop)]).toEqual([[], ['secrets.json']]);
  await laptop.json('peer', 'address', 'h1', `https://${PLACE}`, '--forget');
  expect(filesWithPassword(laptop)).toEqual([]);
});

test('a proxy whose certificate is not trusted is refused', async () => {
  await startProxy('nginx');
  const [hub, laptop] = [host(1), host(2)];
  await startAll(hub, laptop);
  const { code, stderr } = await laptop.run('pair', await invite(hub), '--address', ADDRESS);
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining('certificate is not trusted') });
});
