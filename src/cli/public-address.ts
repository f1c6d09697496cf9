const TIMEOUT_MS = 10_000;

/** Why `url` does not lead to a gateway that knows itself by that address, if it does not. No key is sent. */
export async function addressProblem(url: string, query = '', signal?: AbortSignal): Promise<string | undefined> {
  const request = new AbortController();
  const abort = () => request.abort();
  const timer = setTimeout(abort, TIMEOUT_MS);
  signal?.addEventListener('abort', abort);
  try {
    const response = await fetch(`${url}/llms.txt${query}`, { redirect: 'manual', signal: request.signal });
    const text = await response.text();
    if (!response.ok) return `it answers with status ${response.status}`;
    if (!text.startsWith('# Shellgate')) return 'something other than Shellgate answers there';
    return text.includes(`(${url}/`) ? undefined : 'the gateway that answers there has another address';
  } catch (error) {
    if (request.signal.aborted) return 'no reply comes';
    const { cause } = error as { cause?: { code?: string; message?: string } };
    return `it cannot be reached (${cause?.code ?? cause?.message ?? String(error)})`;
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
  }
}
