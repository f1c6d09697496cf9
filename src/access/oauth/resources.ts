/** What a token can be for. */
export const RESOURCE_PATHS = ['/mcp', '/v2/mcp'] as const;

export type ResourcePath = (typeof RESOURCE_PATHS)[number];

/** Which of the gateway's resources a client means, if any. A query, as in `?session=`, does not make it another. */
export function resourcePath(issuer: string, resource: string): ResourcePath | undefined {
  if (!URL.canParse(resource)) return undefined;
  const { origin, pathname } = new URL(resource);
  return RESOURCE_PATHS.find((path) => origin + pathname.replace(/\/$/, '') === issuer + path);
}
