import { defineConfig } from "vitest/config";
import base from "./vitest.config.ts";

export default defineConfig({
  test: {
    ...base.test,
    include: ["test/upgrade/*.test.ts"],
    exclude: [],
    globalSetup: "test/upgrade/trees/setup.ts",
    setupFiles: [],
    maxWorkers: 2,
    hookTimeout: 180_000,
  },
});
