/** Every release that today's code must be able to take over from: its version, and its whole commit id. */
export const RELEASES: Record<string, string> = {
  "0.1.0": "c2ce1a07ddc6b334273c7c5d2a7ef98a829cb279",
};
