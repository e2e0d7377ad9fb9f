import * as z from 'zod';
import { appChoicesSchema } from '../../model/schemas.ts';
import { parseAddress } from '../../peers/address.ts';
import { formatInvite } from '../../peers/pairing/invite.ts';
import { procedure, router } from '../trpc.ts';

const idInput = z.object({ id: z.string() });
/** `address` takes the place of an invite's own addresses. */
const targetInput = z.object({ target: z.string().max(10_000), address: z.string().optional() });

export const pairingRouter = router({
  setup: router({
    open: procedure
      .input(
        z
          .object({ minutes: z.number().positive().max(1440).default(10), acceptAll: z.boolean().default(false) })
          .prefault({}),
      )
      .mutation(({ ctx, input }) => ({
        addresses: ctx.card().addresses,
        until: new Date(ctx.reception.open(input.minutes, input.acceptAll)).toISOString(),
      })),

    close: procedure.mutation(({ ctx }) => ctx.reception.close()),
  }),

  invite: procedure
    .input(z.object({ apps: appChoicesSchema.optional(), address: z.string().optional() }).prefault({}))
    .mutation(async ({ ctx, input }) => {
      await ctx.apps.refresh();
      ctx.apps.checkCanEnsure(input.apps?.map(({ id }) => id) ?? []);
      const addresses = input.address === undefined ? ctx.card().addresses : [parseAddress(input.address).text];
      const { secret, expires } = ctx.reception.invite(input.apps);
      return {
        invite: formatInvite({ deviceId: ctx.identity.id, secret, addresses }),
        expires_at: new Date(expires).toISOString(),
      };
    }),

  requests: router({
    approve: procedure.input(idInput).mutation(({ ctx, input }) => {
      ctx.apps.checkCanEnsure(ctx.reception.requests.find(({ id }) => id === input.id)?.apps.map(({ id }) => id) ?? []);
      ctx.reception.answer(input.id, true);
    }),

    deny: procedure.input(idInput).mutation(({ ctx, input }) => ctx.reception.answer(input.id, false)),
  }),

  discover: procedure
    .input(
      z.object({ sweep: z.boolean().default(false), waitMs: z.number().min(0).max(30_000).default(1500) }).prefault({}),
    )
    .mutation(async ({ ctx, input }) => {
      const [announced, swept] = await Promise.all([ctx.discovery.find(input.waitMs), input.sweep ? ctx.sweep() : []]);
      return [...announced, ...swept.filter(({ id }) => !announced.some((device) => device.id === id))];
    }),

  pair: router({
    inspect: procedure
      .input(targetInput)
      .mutation(({ ctx, input }) => ctx.handshakes.inspect(input.target, input.address)),

    start: procedure
      .input(targetInput.extend({ apps: appChoicesSchema.optional() }))
      .mutation(async ({ ctx, input }) => {
        await ctx.apps.refresh();
        return ctx.handshakes.start(input.target, input.apps, input.address);
      }),

    finish: procedure
      .input(idInput)
      .mutation(async ({ ctx, input }) => ({ peer: await ctx.handshakes.finish(input.id) })),

    cancel: procedure.input(idInput).mutation(({ ctx, input }) => ctx.handshakes.cancel(input.id)),
  }),
});
