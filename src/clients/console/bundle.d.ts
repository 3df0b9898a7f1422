// The shape of `#console`, which scripts/build-console.mjs writes.
export const page: string;
export const assets: Record<string, { type: string; text: string }>;
