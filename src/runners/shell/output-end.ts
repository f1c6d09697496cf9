// When the command has ended and its pipe is still open, `tee` or the like may be about to write its last lines.
export const LATE_OUTPUT_MS = 100;
// The most that a pipe and the relay's buffer can hold between them.
export const IN_FLIGHT_BYTES = 2 * 1024 * 1024;
export const RELAY_GIVE_UP_MS = 5000;
