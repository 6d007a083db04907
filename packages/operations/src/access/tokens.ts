import {
  duration,
  HoldpointError,
  humanId,
  isoTime,
  jsonObject,
  limits,
  type Token,
  toMs,
} from "@holdpoint/core";
import { clock } from "@holdpoint/store";
import { z } from "zod";
import { defineOperation, type Services } from "../operation.ts";

const longestLifeMs = 86_400_000;
/** A token travels in a header, and proxies commonly refuse one of more than 8 KB. */
const longestToken = 6_000;

export const newToken = z.strictObject({
  humanId,
  agents: z.array(z.string().min(1).max(limits.idLength)).max(100),
  expiresIn: duration
    .refine((given) => !(toMs(given) > longestLifeMs), "A token may last a day at most")
    .optional(),
  metadata: jsonObject.optional(),
});

export const createToken = defineOperation({
  roles: [],
  async run(
    { credentials }: Services,
    { keyId, tenant },
    { expiresIn = "15m", ...grant }: z.output<typeof newToken>,
  ): Promise<Token> {
    const issuedAt = clock.now();
    const expiresAt = issuedAt + toMs(expiresIn);
    const token = await credentials.issueToken({ keyId, tenant, ...grant, issuedAt, expiresAt });
    if (token.length <= longestToken) return { token, expiresAt: isoTime(expiresAt) };
    throw new HoldpointError(
      "invalid",
      `A token may have ${longestToken} characters. Give fewer agents or less metadata.`,
    );
  },
});
