/** `off` is for what is not in use, and is no fault. The text of a `wrong` one ends with the fix. */
export interface Finding {
  topic: string;
  state: 'ok' | 'off' | 'wrong';
  text: string;
}

export const ok = (topic: string, text: string): Finding => ({ topic, state: 'ok', text });
export const off = (topic: string, text: string): Finding => ({ topic, state: 'off', text });
export const wrong = (topic: string, text: string): Finding => ({ topic, state: 'wrong', text });
