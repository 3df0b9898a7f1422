export const ROLES = ["system", "developer", "user", "assistant"] as const;

export interface TemplateMessage {
  role: (typeof ROLES)[number];
  content: string;
}

export type Template = string | TemplateMessage[];

/** One version of a prompt, as lists show it. Only its labels ever change. */
export interface PromptInfo {
  name: string;
  version: number;
  type: "text" | "chat";
  description: string;
  /** What changed in this version. */
  note: string;
  variables: string[];
  labels: string[];
  createdAt: number;
}

export interface Prompt extends PromptInfo {
  template: Template;
}

/** A prompt's latest version, and the version that each of the prompt's labels is on. */
export interface PromptOverview extends PromptInfo {
  labelled: Record<string, number>;
}

/** Which version is meant. With neither a version nor a label, it is the one in production. */
export interface PromptChoice {
  name: string;
  version?: number | null;
  label?: string | null;
}
