import type { Deployment } from "../deployment.ts";
import type { Vendor } from "../vendor.ts";
import type { Inventory } from "./fill.ts";

export interface Scene extends Inventory {
  gateway: Deployment;
  vendor: Vendor;
}

/**
 * Run on the release and on today's code, each with its own copy of the state. Today's result must hold all of the
 * release's. A probe's own assertions keep two failures from passing as agreement.
 */
export type Probe = (scene: Scene) => Promise<unknown>;
