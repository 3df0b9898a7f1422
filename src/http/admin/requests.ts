import { Hono } from "hono";
import { cacheDifferenceOf } from "../../log/queries/conversations.ts";
import { findRecord } from "../../log/queries/find-record.ts";
import { searchCalls } from "../../log/queries/search.ts";
import { scoresOf } from "../../log/scores/store.ts";
import { withPreview } from "../../records/lines.ts";
import { type AppEnv, jsonText } from "../context.ts";
import { notFound } from "../errors.ts";
import { filterParameters, idCursor, pageSize, readQuery, toFilter } from "../query.ts";
import { eraseCallRoute } from "./erasures.ts";
import { replayRoute } from "./replay.ts";
import { contextRoute, transcriptRoute } from "./turn.ts";

export const searchParameters = {
  ...filterParameters,
  cursor: idCursor,
  limit: pageSize(50, 1000),
};

export function requestRoutes(): Hono<AppEnv> {
  return new Hono<AppEnv>()
    .get("/", async (c) => {
      const { cursor, limit, ...filter } = readQuery(c, searchParameters);
      const { calls, ...paging } = await searchCalls(c.var.runtime.journal, toFilter(filter), cursor, limit);
      const rows = calls.map(({ summary, preview, found }) => withPreview(summary, preview, found));
      return jsonText(`{"data":[${rows.join(",")}],${JSON.stringify(paging).slice(1)}`);
    })
    .post("/:id/replay", (c) => replayRoute(c, c.req.param("id")))
    .delete("/:id", (c) => eraseCallRoute(c, c.req.param("id")))
    .get("/:id/context", (c) => contextRoute(c, c.req.param("id")))
    .get("/:id/transcript", (c) => transcriptRoute(c, c.req.param("id")))
    .get("/:id", async (c) => {
      const id = c.req.param("id");
      const { journal } = c.var.runtime;
      const record = (await findRecord(journal, id)) ?? notFound("request", id);
      const scores = await scoresOf(journal, { requestId: id });
      const cacheDifference = await cacheDifferenceOf(journal, record);
      return jsonText(`${record.slice(0, -1)},${JSON.stringify({ cacheDifference, scores }).slice(1)}`);
    });
}
