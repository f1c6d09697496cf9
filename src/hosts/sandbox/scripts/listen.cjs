// Runs for a moment in a sandbox's network. It listens at each HOST and PORT in its arguments, and hands the sockets
// to the gateway, which then accepts from them outside.
const { once } = require('node:events');
const { createServer } = require('node:net');
const { promisify } = require('node:util');

async function main(args) {
  for (let at = 0; at < args.length; at += 2) {
    // A connection that came now would be accepted here, and then never be answered.
    const server = createServer((socket) => socket.destroy()).listen(Number(args[at + 1]), args[at]);
    // A program in the sandbox may have taken the port while no gateway was running.
    const listening = await once(server, 'listening').then(
      () => true,
      () => false,
    );
    if (!listening) continue;
    await promisify(process.send).call(process, at / 2, server);
    server.close();
  }
  process.disconnect();
}

main(process.argv.slice(2));
