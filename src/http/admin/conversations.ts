import { Hono } from "hono";
import { z } from "zod";
import { describeConversations, listConversations, listTurns } from "../../log/queries/conversations.ts";
import type { AppEnv } from "../context.ts";
import { notFound } from "../errors.ts";
import { idCursor, pageSize, readQuery, timeRange } from "../query.ts";

export const conversationListParameters = {
  ...timeRange,
  key: z.string().optional(),
  session: z.string().optional(),
  user: z.string().optional(),
  minTurns: z.coerce.number().int().min(1).optional(),
  cursor: idCursor,
  limit: pageSize(50, 200),
};

export const turnParameters = { cursor: idCursor, limit: pageSize(100, 1000) };

export function conversationRoutes(): Hono<AppEnv> {
  return new Hono<AppEnv>()
    .get("/", async (c) => {
      const { cursor, limit, ...filter } = readQuery(c, conversationListParameters);
      return Response.json(await listConversations(c.var.runtime.journal, filter, cursor, limit));
    })
    .get("/:id", async (c) => {
      const [id, { cursor, limit }] = [c.req.param("id"), readQuery(c, turnParameters)];
      const { journal } = c.var.runtime;
      const turns = await listTurns(journal, { conversation: id }, cursor, limit);
      const [conversation] = await describeConversations(journal, [id]);
      return Response.json({ ...(conversation ?? notFound("conversation", id)), ...turns });
    });
}
