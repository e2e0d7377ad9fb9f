import net from 'node:net';

// `node delay.mjs MILLISECONDS FROM:TO...` forwards each port FROM to TO, holding every packet for that long each way.

const [delay, ...routes] = process.argv.slice(2);

function forward(from, to) {
  from.on('data', (bytes) => setTimeout(() => to.write(bytes), Number(delay)));
  from.on('close', () => setTimeout(() => to.destroySoon(), Number(delay))).on('error', () => undefined);
}

for (const [from, to] of routes.map((route) => route.split(':').map(Number))) {
  const relay = (near) => {
    // A real connection also takes a round trip to open.
    setTimeout(() => {
      const far = net.connect({ port: to, host: '127.0.0.1', noDelay: true });
      forward(near, far);
      forward(far, near);
    }, 2 * Number(delay));
  };
  net.createServer({ noDelay: true }, relay).listen(from, '127.0.0.1');
}
console.log('ready');
