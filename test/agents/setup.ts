import { networkInterfaces } from "node:os";
import { build, ENTRIES } from "../support/build.ts";

export default function setup(): Promise<() => void> {
  if (!process.env.WAYBILL_AGENTS || Object.keys(networkInterfaces()).join() !== "lo") {
    throw new Error("Use `npm run test:agents`, which installs the agents and keeps them off the network.");
  }
  return build({ product: ENTRIES.product });
}
