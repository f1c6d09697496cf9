// The page's bundle imports these types, so this file imports nothing.

export interface NoticesView {
  /** Empty while notices are off. */
  receivers: ReceiverView[];
  format: string;
  detail: boolean;
  /** The address that links start with. */
  url: string;
}

export interface ReceiverView {
  name: 'NOTIFY_URL' | 'NOTIFY_COMMAND';
  /** Nothing has arrived since the newest failure. */
  failing: boolean;
  delivered_at: number | null;
  /** When the next attempt is due. */
  next_at: number | null;
  /** How many notices are still to be sent. `titles` has the newest of them. */
  pending: number;
  titles: string[];
  /** The newest is first. `lost` counts the notices that were given up. */
  failures: { at: number; reason: string; times: number; lost: number }[];
}

export interface TestResult {
  name: ReceiverView['name'];
  /** Why it did not arrive, if so. */
  problem: string | null;
}
