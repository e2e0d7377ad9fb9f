import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { exec, start, stop, until } from '../system.mjs';

const KEY = 'bench';
const OFF = [
  'globalAnnounceEnabled',
  'localAnnounceEnabled',
  'relaysEnabled',
  'natEnabled',
  'crashReportingEnabled',
  'startBrowser',
];

function configFor(own, both) {
  return `<configuration version="36">
  <folder id="app" path="${own.folder}" type="sendreceive" rescanIntervalS="3600" fsWatcherEnabled="false" fsWatcherDelayS="1">
    ${both.map(({ id }) => `<device id="${id}"/>`).join('')}
  </folder>
  ${both.map(({ id, port }) => `<device id="${id}" compression="metadata"><address>tcp://127.0.0.1:${port}</address></device>`).join('')}
  <gui enabled="true" tls="false"><address>${own.socket}</address><apikey>${KEY}</apikey></gui>
  <options>
    <listenAddress>tcp://127.0.0.1:${own.port}</listenAddress>
    ${OFF.map((option) => `<${option}>false</${option}>`).join('')}
    <urAccepted>-1</urAccepted><autoUpgradeIntervalH>0</autoUpgradeIntervalH>
    <reconnectionIntervalS>5</reconnectionIntervalS><setLowPriority>false</setLowPriority>
  </options>
</configuration>`;
}

/** Over a Unix socket, so that polling adds nothing to the bytes on the wire. */
function rest({ socket }, method, route, body) {
  return new Promise((resolve, reject) => {
    const request = http.request(
      { socketPath: socket, method, path: `/rest/${route}`, headers: { 'X-API-Key': KEY } },
      resolve,
    );
    request.on('error', reject).end(body && JSON.stringify(body));
  }).then(async (reply) => JSON.parse((await text(reply)) || 'null'));
}

export const syncthing = {
  name: 'syncthing',
  programs: ['syncthing'],
  async prepare({ source, target, state }) {
    const both = [];
    for (const [number, folder] of [source, target].entries()) {
      const home = path.join(state, `${number}`);
      await exec('syncthing', ['generate', '--home', home, '--no-default-folder', '--skip-port-probing']);
      const id = (await exec('syncthing', ['serve', '--home', home, '--device-id'])).trim();
      both.push({ id, home, folder, port: 22_000 + number, socket: path.join(home, 'gui') });
    }
    for (const own of both) fs.writeFileSync(path.join(own.home, 'config.xml'), configFor(own, both));
    const statuses = () => Promise.all(both.map((own) => rest(own, 'GET', 'db/status?folder=app')));
    const caughtUp = async () => {
      const [from, to] = await statuses().catch(() => []);
      const same = ['localFiles', 'localDirectories', 'localBytes', 'localDeleted'].every(
        (key) => from?.[key] === to?.[key],
      );
      return same && from?.state === 'idle' && to.state === 'idle' && from.localBytes > 0 && to.needTotalItems === 0;
    };
    let children = [];
    return {
      async firstSync() {
        const env = { ...process.env, STMONITORED: 'yes', STNOUPGRADE: '1' };
        children = both.map(({ home }) =>
          start('syncthing', ['serve', '--home', home, '--no-browser', '--no-restart'], { env, stdio: 'ignore' }),
        );
        await until(caughtUp, 50);
      },
      async syncNow() {
        await Promise.all(both.map((own) => rest(own, 'POST', 'db/scan?folder=app')));
        await until(caughtUp, 50);
      },
      async watch() {
        await rest(both[0], 'PATCH', 'config/folders/app', { fsWatcherEnabled: true });
        await until(caughtUp, 50);
      },
      pids: () => children.map(({ pid }) => pid),
      stop: () => Promise.all(children.map(stop)),
    };
  },
};
