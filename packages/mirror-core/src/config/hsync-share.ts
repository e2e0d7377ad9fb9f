import * as z from 'zod';

export const hsyncUserSchema = z
  .string()
  .regex(/^[^:\p{Control}]{1,200}$/u, 'A user name has 1 to 200 characters, and no colon');

const loginSchema = z.object({
  user: hsyncUserSchema,
  scrypt: z.object({
    N: z.int().positive(),
    r: z.int().positive(),
    p: z.int().positive(),
    salt: z.string().regex(/^[0-9a-f]{32}$/),
    hash: z.string().regex(/^[0-9a-f]{64}$/),
  }),
});

/** An app that is published over hsync. With no login, anyone may read it and nobody may write. */
export const hsyncShareSchema = z.object({ login: loginSchema.nullable(), writable: z.boolean() });

export type HsyncLogin = z.infer<typeof loginSchema>;
export type HsyncShare = z.infer<typeof hsyncShareSchema>;
