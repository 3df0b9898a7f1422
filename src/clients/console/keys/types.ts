export const PERIODS = { day: "a day", month: "a month", lifetime: "in all" };

export interface Budget {
  usd: number;
  period: keyof typeof PERIODS;
}

export interface Spending extends Budget {
  spent: number;
  /** Set aside for calls in flight. */
  held: number;
  remaining: number;
  resetsAt: number | null;
}

export interface ScopedSpending extends Spending {
  scope: "key" | "user" | "session";
  id: string;
}

export interface Key {
  name: string;
  role: "caller" | "reader" | "admin";
  prefix: string;
  createdAt: number;
  expiresAt: number | null;
  revokedAt: number | null;
  models: string[] | null;
  limits: Partial<Record<"rpm" | "tpm" | "concurrency", number>> | null;
  budget: Budget | null;
  userBudget: Budget | null;
  sessionBudget: Budget | null;
  spending: Spending | null;
}

export function keyPath({ name }: Key): string {
  return `/keys/${encodeURIComponent(name)}`;
}
