/** Every error code that a caller can see, with its HTTP status. docs/reference.md lists them all. */
export const ERROR_STATUS = {
  invalid_parameter: 400,
  invalid_base64: 400,
  invalid_request: 400,
  unknown_host: 400,
  line_too_long: 400,
  program_not_found: 400,
  not_a_file: 400,
  binary_file: 400,
  request_too_complex: 400,
  unauthorized: 401,
  forbidden: 403,
  policy_denied: 403,
  command_refused: 403,
  automatic_request: 403,
  forbidden_origin: 403,
  file_refused: 403,
  not_found: 404,
  session_not_found: 404,
  ticket_not_found: 404,
  terminal_not_found: 404,
  macro_not_found: 404,
  text_not_found: 404,
  file_not_found: 404,
  task_not_found: 404,
  method_not_allowed: 405,
  id_conflict: 409,
  id_interrupted: 409,
  terminal_in_use: 409,
  terminal_busy: 409,
  terminal_ended: 409,
  terminal_taken_over: 409,
  not_waiting: 409,
  input_not_read: 409,
  mouse_not_enabled: 409,
  no_match: 409,
  several_matches: 409,
  patch_failed: 409,
  file_changed: 409,
  cancelled: 409,
  undo_conflict: 409,
  no_checkpoint: 409,
  body_too_large: 413,
  file_too_large: 413,
  result_too_large: 413,
  url_too_long: 414,
  unsupported_body: 415,
  too_slow: 422,
  too_many_failures: 429,
  too_many_running: 429,
  too_many_terminals: 429,
  too_many_waiting: 429,
  internal: 500,
  invalid_policy: 500,
  shell_failed: 500,
  invalid_profile: 500,
  storage_failed: 500,
  ticket_damaged: 500,
  state_damaged: 500,
  png_unavailable: 501,
  host_unreachable: 502,
  host_key_refused: 502,
  host_login_failed: 502,
  sandbox_unavailable: 503,
  shutting_down: 503,
  overloaded: 503,
  mount_stalled: 504,
  disk_full: 507,
} as const;

export type ErrorCode = keyof typeof ERROR_STATUS;

/** A failed request. The hint tells the caller, often a model, how to get the next one right. */
export class GatewayError extends Error {
  override readonly name = 'GatewayError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly hint: string,
    readonly retryAfterSeconds?: number,
  ) {
    super(message);
  }
}

/** A reason not to start, or not to do what the owner asked. Its message is one line that names the cause and the fix. */
export class StartupError extends Error {
  override readonly name = 'StartupError';
}

/** The first line is the one that LLMASS clients match. */
export function invalidParameter(name: string, hint: string): GatewayError {
  return new GatewayError('invalid_parameter', `Invalid or missing '${name}' parameter`, hint);
}

export function forbidden(message: string, hint: string): GatewayError {
  return new GatewayError('forbidden', message, hint);
}

export function shuttingDown(): GatewayError {
  const message = 'The gateway is stopping, so nothing was started';
  return new GatewayError('shutting_down', message, 'Send the request again in a moment.', 2);
}

export function toGatewayError(error: unknown): GatewayError {
  if (error instanceof GatewayError) return error;
  const code = systemCode(error);
  if (isOutOfDescriptors(error)) return outOfDescriptors();
  if (isDiskFull(error)) {
    return new GatewayError(
      'disk_full',
      'The disk that holds the sessions folder is full, so nothing was started',
      "Reading, /cancel and /session/stop still work, and /session with clear=true frees a session's room. Send the request again once there is some.",
    );
  }
  if (code === 'EACCES' || code === 'EPERM' || code === 'EROFS' || code === 'EIO') {
    return new GatewayError(
      'storage_failed',
      `The gateway cannot use its sessions folder (${code})`,
      "The machine's owner must make SESSIONS_DIR and all in it readable and writable for the gateway's user.",
    );
  }
  return new GatewayError('internal', 'The gateway failed unexpectedly', "The gateway's log has the cause.");
}

export function errorText({ message, code, hint }: GatewayError): string {
  return `${message}\n\nERROR: ${code}\n\nNEXT:\n\n${hint}\n\n`;
}

export function overloaded(message: string, advice = ''): GatewayError {
  return new GatewayError(
    'overloaded',
    message,
    `Send the request again in a moment, with the same id. ${advice}`.trim(),
    1,
  );
}

export function outOfDescriptors(): GatewayError {
  const advice = "If that lasts, stop some commands or terminals, or have the machine's owner raise `ulimit -n`.";
  return Object.assign(overloaded('The gateway has too many files open', advice), { cause: 'EMFILE' });
}

export function isOutOfDescriptors(error: unknown): boolean {
  return /^E[MN]FILE$/.test(String(error instanceof GatewayError ? error.cause : systemCode(error)));
}

export function isDiskFull(error: unknown): boolean {
  return systemCode(error) === 'ENOSPC' || systemCode(error) === 'EDQUOT';
}

/** The code of a system error, such as `ENOENT`. */
export function systemCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** Shows a caller's value in a message: short and on one line, so that it cannot pass for a field. */
export function quoted(value: unknown): string {
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  // Longer than any usual key, which is masked only when it is whole.
  return text.length > 300 ? `a value of ${text.length} characters` : JSON.stringify(text);
}
