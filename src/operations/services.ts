import type { AgentKeys } from '../access/agent-keys.js';
import type { InputEvent } from '../access/hooks.js';
import type { KeyRing } from '../access/key-ring.js';
import type { Grants } from '../access/oauth/grants.js';
import type { OwnerKey } from '../access/owner-key.js';
import type { UrlSigner } from '../access/url-signer.js';
import type { Emitter } from '../base/emitter.js';
import type { Notice } from '../base/notice.js';
import type { Places } from '../hosts/places.js';
import type { Shells } from '../runners/shell/shells.js';
import type { Terminals } from '../runners/terminal/terminals.js';
import type { DataFolder } from '../store/data-folder.js';
import type { RequestIds } from '../store/sessions/request-ids.js';
import type { SessionStore } from '../store/sessions/session-store.js';
import type { Admission } from '../work/admission.js';
import type { Approvals } from '../work/approvals/approvals.js';
import type { ChangeTracking } from '../work/changes/change-tracking.js';
import type { Judge } from '../work/judge.js';
import type { News } from '../work/news.js';
import type { Notices } from '../work/notices/notices.js';
import type { Tracker } from '../work/tracker.js';

/** The parts that an operation can ask for, by naming them in `uses`. It gets no others. */
export interface Services {
  /** The public address, without a final slash. */
  baseUrl(): string;
  data: DataFolder;
  keys: KeyRing;
  ownerKey: OwnerKey;
  grants: Grants;
  agentKeys: AgentKeys;
  signer: UrlSigner;
  judge: Pick<Judge, 'policyOf' | 'command'>;
  approvals: Pick<Approvals, 'waiting' | 'ask'>;
  /** There is word for the owner. */
  noticed: Emitter<[Notice]>;
  places: Places;
  sessions: SessionStore;
  ids: RequestIds;
  tracker: Tracker;
  news: News;
  notices: Notices;
  changes: Pick<ChangeTracking, 'steps' | 'settle' | 'sweep'>;
  shells: Shells;
  terminals: Terminals;
  /** Admits the jobs that a job on many hosts starts later. */
  admission: Admission;
  /** Raw input has been sent to a terminal. */
  typed: Emitter<[InputEvent]>;
  /** Requests by operation and outcome, as Prometheus labels. */
  requestCounts: Map<string, number>;
}

/** What it takes to show a screen, and to wait for a ticket and show it. */
export const FOR_SCREENS = ['sessions', 'terminals', 'judge'] as const;
export const FOR_TICKETS = [...FOR_SCREENS, 'tracker', 'places', 'signer', 'baseUrl'] as const;
