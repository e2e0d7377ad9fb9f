import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { expect, onTestFinished } from 'vitest';
import { Dir, tempDir } from '../../packages/mirror-core/test/support/files.ts';
import { inHost, runIn } from './network.ts';

export const PROXY_HOST = '10.77.0.1';
/** With what a URL parser would trip over. */
export const PASSWORD = '8443/s3cret@#?x';

const run = (program: string, ...args: string[]) => execFileSync(program, args, { stdio: 'pipe' }).toString().trim();

/** The configuration as docs/hub.md gives it, moved to this host and folder. */
function documented(language: string, dir: Dir) {
  const page = fs.readFileSync(new URL('../../docs/hub.md', import.meta.url), 'utf8');
  const block = page.split(`\`\`\`${language}\n`)[1]!.split('```')[0]!;
  return block.replaceAll('/etc/mirror-proxy', dir.root).replaceAll('hub.example.org', PROXY_HOST);
}

const COMMANDS = {
  nginx(dir: Dir) {
    const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
      (use) => `${use}_temp_path ${dir.at(use)};`,
    );
    dir.writeAll({
      htpasswd: `anna:${run('openssl', 'passwd', '-6', PASSWORD)}\n`,
      config: `daemon off; master_process off; pid ${dir.at('pid')}; events {}
        http { access_log off; ${folders.join(' ')} ${documented('nginx', dir)} }`,
    });
    return ['nginx', '-e', 'stderr', '-c', dir.at('config')];
  },
  Caddy(dir: Dir) {
    const site = documented('caddyfile', dir).replace('HASH', () =>
      run('caddy', 'hash-password', '--plaintext', PASSWORD),
    );
    dir.write('config', `{\n admin off\n auto_https off\n}\n${site}`);
    return ['caddy', 'run', '--adapter', 'caddyfile', '--config', dir.at('config')];
  },
};

/** Runs a real proxy on host 1, and returns the file of its certificate. */
export async function startProxy(kind: keyof typeof COMMANDS) {
  const dir = new Dir(tempDir());
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=hub'.split(' ');
  const files = ['-keyout', dir.at('key.pem'), '-out', dir.at('cert.pem')];
  run('openssl', ...request, '-addext', `subjectAltName=IP:${PROXY_HOST}`, ...files);
  const [program, ...args] = [...inHost(1), ...COMMANDS[kind](dir)];
  const env = { PATH: process.env.PATH, HOME: dir.root };
  const child = spawn(program!, args, { env, stdio: ['ignore', 'ignore', 'pipe'] });
  const closed = once(child, 'close');
  let log = '';
  child.stderr.on('data', (bytes) => (log += bytes));
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await closed;
  });
  await expect.poll(() => runIn(1, 'ss -Hltn sport = :443') || log).toContain('LISTEN');
  return dir.at('cert.pem');
}
