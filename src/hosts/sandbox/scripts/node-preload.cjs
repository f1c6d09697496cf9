// Loaded into each Node in a sandbox. One that does not know NODE_USE_ENV_PROXY is given a fetch that uses the proxy.
const plain = globalThis.fetch;
if (plain && !process.allowedNodeEnvironmentFlags.has('--use-env-proxy')) {
  globalThis.fetch = function fetch(...args) {
    // Loaded for the first request, so that a program which makes none starts as fast as before.
    require('./node-dispatcher.cjs');
    return plain(...args);
  };
}
