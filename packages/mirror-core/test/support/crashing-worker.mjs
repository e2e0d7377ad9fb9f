// Stands in front of the real disk worker. It logs each call that changes the disk, and ends the thread for
// good after the number of calls in the file `stop-after`.
import fs from 'node:fs';

const here = (name) => new URL(name, import.meta.url);
const real = { ...fs };
const stopAfter = Number(real.readFileSync(here('stop-after'), 'utf8'));
const log = real.openSync(here('calls'), 'a');
const names = new Map();

function record(...call) {
  real.writeSync(log, `${JSON.stringify(call)}\n`);
  stopIfOver();
}

function stopIfOver() {
  if (real.readFileSync(here('calls'), 'utf8').split('\n').length > stopAfter) process.exit(1);
}

stopIfOver();
for (const call of ['link', 'unlink', 'rename', 'mkdir', 'rmdir', 'symlink', 'chmod', 'lutimes', 'writeFile']) {
  fs[`${call}Sync`] = (...args) => {
    stopIfOver();
    const result = real[`${call}Sync`](...args);
    record(call, ...args.slice(0, 2).map((arg) => names.get(arg) ?? (typeof arg === 'string' ? arg : '')));
    return result;
  };
}
fs.openSync = (file, ...rest) => {
  const fd = real.openSync(file, ...rest);
  names.set(fd, String(file));
  return fd;
};
fs.fsync = (fd, done) =>
  real.fsync(fd, (error) => {
    record('fsync', names.get(fd));
    done(error);
  });

await import(here('real-worker.mjs'));
