import type { VNode } from "preact";
import type { CallRecord } from "../../../records/types.ts";

interface SideProps {
  name: string;
  Mark: "del" | "ins";
  common: string;
  text: string | null;
}

function Side({ name, Mark, common, text }: SideProps): VNode {
  return (
    <div>
      <h3>{name}</h3>
      <pre>
        {common}
        {text ? <Mark>{text}</Mark> : <i>{text === null ? "Nothing is here." : " (it ends here)"}</i>}
      </pre>
    </div>
  );
}

/** The text on both sides of a cache break. */
export function Difference({ record: { cacheDifference, cacheBreak } }: { record: CallRecord }): VNode {
  if (!cacheDifference) {
    return (
      <p class="muted">
        The stored requests do not show the difference: their text is not kept, the change is within a masked secret, or
        it arose in translation for the provider.
      </p>
    );
  }
  const { path, common, before, after } = cacheDifference;
  // The break names a place in what the provider got, which a translation may have moved.
  const place = path === cacheBreak?.path ? "" : `, at ${path} of the caller's request`;
  return (
    <div class="sides">
      <Side name="The turn before" Mark="del" common={common} text={before} />
      <Side name={`This turn${place}`} Mark="ins" common={common} text={after} />
    </div>
  );
}
