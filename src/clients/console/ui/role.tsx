import { type ComponentChildren, createContext, type VNode } from "preact";
import { useContext } from "preact/hooks";
import type { AuditFacts } from "../../../records/system-message.ts";

export interface Me extends Pick<AuditFacts, "via" | "role"> {
  name: string;
}

export const SignedIn = createContext<Me | undefined>(undefined);

/** Leaves out controls that the gateway would refuse a reader. */
export function ForAdmins({ children }: { children: ComponentChildren }): VNode {
  return <>{useContext(SignedIn)?.role === "admin" && children}</>;
}
