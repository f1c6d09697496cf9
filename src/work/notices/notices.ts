import type { Emitter } from '../../base/emitter.js';
import type { Notice } from '../../base/notice.js';
import type { Terminals } from '../../runners/terminal/terminals.js';
import { Delivery, type DeliveryParts } from './delivery.js';
import { itemOf } from './item.js';
import { watchPasswordPrompts } from './password-prompts.js';
import { GAP_MS } from './schedule.js';
import { receiversIn } from './sender.js';

export interface NoticesParts extends DeliveryParts {
  terminals: Terminals;
  noticed: Emitter<[Notice]>;
}

/** Tells the owner of what needs them. With no receiver set, it listens to nothing and has no timer. */
export class Notices {
  readonly deliveries: readonly Delivery[];
  readonly #disposers: (() => void)[] = [];

  constructor(parts: NoticesParts) {
    const { settings, mask, noticed, terminals, baseUrl, logger } = parts;
    this.deliveries = receiversIn(settings).map((receiver) => new Delivery(receiver, parts));
    if (this.deliveries.length === 0) return;

    const tell = (notice: Notice) => {
      const item = itemOf(notice, mask, settings.NOTIFY_DETAIL);
      for (const delivery of this.deliveries) delivery.add(item);
    };
    // What an earlier gateway left has to wait for a link that works: with PORT=0 there is none until the server listens.
    const resume = setTimeout(() => {
      if (new URL(baseUrl()).port === '0') resume.refresh();
      else for (const delivery of this.deliveries) delivery.plan();
    }, GAP_MS).unref();
    this.#disposers.push(noticed.on(tell), watchPasswordPrompts(terminals, tell, logger), () => clearTimeout(resume));
  }

  async close(): Promise<void> {
    for (const dispose of this.#disposers) dispose();
    await Promise.all(this.deliveries.map((delivery) => delivery.close()));
  }
}
