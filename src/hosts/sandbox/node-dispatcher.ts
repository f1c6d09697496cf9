// The build bundles this with undici, for node-preload.cjs. The gateway itself never loads it.
import { EnvHttpProxyAgent, setGlobalDispatcher } from 'undici';

// The agent warns that it is experimental, which would end up in every command's output.
const { emitWarning } = process;
process.emitWarning = () => {};
setGlobalDispatcher(new EnvHttpProxyAgent());
process.emitWarning = emitWarning;
