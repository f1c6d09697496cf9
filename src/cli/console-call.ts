export interface GatewayAccess {
  address: string;
  key: string;
}

/** Sends one of the console's operations to a running gateway. */
export function postToConsole({ address, key }: GatewayAccess, operation: string, values = {}): Promise<Response> {
  return fetch(`${address}/console/api/${operation}`, {
    method: 'POST',
    headers: {
      authorization: `Bearer ${Buffer.from(key).toString('latin1')}`,
      'content-type': 'application/json',
    },
    body: JSON.stringify({ ...values, format: 'json' }),
    redirect: 'error',
  });
}
