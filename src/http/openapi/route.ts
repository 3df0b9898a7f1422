// The operations import every handler. Behind the dynamic import, they would make the bundler wrap all of those
// modules for lazy loading, which slows every start.
import { operations } from "./operations.ts";

export async function openApiRoute(): Promise<Response> {
  // The answers' schemas are built as they load, which an isolate that serves only calls should not pay for.
  const { openApiDocument } = await import("./document.ts");
  return Response.json(openApiDocument(operations));
}
