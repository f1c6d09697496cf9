// A gateway inside your own program. Run it with: HASH=$(openssl rand -hex 24) node examples/embed.js
import { createGateway } from 'shellgate';

const gateway = await createGateway({
  hooks: {
    beforeCommand({ session }) {
      if (session === 'production') return { refuse: 'production is frozen' };
    },
    onTicket({ key, session, ticket, status }) {
      console.log(`${key}: ticket ${ticket} of ${session} is ${status}`);
    },
    onInput({ key, terminal, text }) {
      // The text is null at a prompt for a password.
      console.log(`${key}: typed ${JSON.stringify(text)} into ${terminal}`);
    },
    onApproval({ key, session, ticket, command, state }) {
      // Ask a person here, then call gateway.decide({ session, ticket, approve: true }).
      console.log(`${key}: approval of ${JSON.stringify(command)}, ticket ${ticket} of ${session}, is ${state}`);
    },
  },
});

console.log(`Listening on ${await gateway.listen()}`);
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => gateway.close());
