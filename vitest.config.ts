import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    exclude: ["test/clients/console/**", "test/upgrade/**", "test/agents/**"],
    globalSetup: "test/support/build.ts",
    setupFiles: "test/support/setup.ts",
    // Most files spend their time waiting on a runtime of their own.
    maxWorkers: 3,
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 20_000, interval: 25 } },
  },
});
