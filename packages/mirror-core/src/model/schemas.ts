import * as z from 'zod';
import { APP_ID_RULE, isValidAppId } from './paths.ts';
import { SYNC_STYLES } from './style.ts';

export const MAX_APPS = 500;

export const appIdSchema = z.string().refine(isValidAppId, APP_ID_RULE);
export const styleSchema = z.enum(SYNC_STYLES);
export const appChoicesSchema = z.array(z.object({ id: appIdSchema, style: styleSchema })).max(MAX_APPS);
export const sha256Schema = z.string().regex(/^[0-9a-f]{64}$/);
export const npubSchema = z.string().regex(/^npub1[02-9ac-hj-np-z]{58}$/, 'Expected an npub');
export const labelSchema = z.string().max(200);
export const patternsSchema = z.array(z.string().max(1000)).max(1000);

/** The first thing wrong with a value, in a few words. */
export function describeIssue(error: z.ZodError): string {
  const [issue] = error.issues;
  return issue?.path.length ? `${issue.path.join('.')}: ${issue.message}` : (issue?.message ?? 'invalid');
}
