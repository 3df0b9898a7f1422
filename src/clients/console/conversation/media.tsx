import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { messageOf } from "../lib/api.ts";
import { download, fetchMedia, MEDIA_TAG } from "../lib/files.ts";
import { bytes } from "../lib/format.ts";
import { useBlobUrl } from "../lib/hooks.ts";
import { Button } from "../ui/controls.tsx";
import { Clipped } from "../ui/text.tsx";

function StoredFile({ type, id }: { type: string; id: string }): VNode {
  const [{ blob, error }, setState] = useState<{ blob?: Blob; error?: string }>({});
  const url = useBlobUrl(blob);
  useEffect(() => {
    const controller = new AbortController();
    fetchMedia(id, controller.signal).then(
      (fetched) => setState({ blob: fetched }),
      (thrown) => setState({ error: messageOf(thrown) }),
    );
    return () => controller.abort();
  }, [id]);

  if (!blob || !url) return <span class="chip muted">{error ? `${type}: ${error}` : `Loading ${type}…`}</span>;
  if (blob.type.startsWith("image/")) {
    return (
      <a class="picture" href={url} target="_blank" rel="noopener">
        <img src={url} alt={`Attached ${type}, ${bytes(blob.size)}`} />
      </a>
    );
  }
  // biome-ignore lint/a11y/useMediaCaption: a caller's recording comes with none.
  if (blob.type.startsWith("audio/")) return <audio controls src={url} />;
  return <Button label={`${type}, ${bytes(blob.size)}`} icon="download" onClick={() => download(blob, id)} />;
}

/** Text as it was written, with each stored file in the place of its tag. */
export function RichText({ text }: { text: string }): VNode {
  // Splitting gives text, type, id, text, type, id, text.
  const draw = (piece: string, index: number, pieces: string[]): VNode | false => {
    if (index % 3 === 1)
      return <StoredFile key={index + piece + pieces[index + 1]} type={piece} id={pieces[index + 1] as string} />;
    return index % 3 === 0 && piece !== "" && <p class="prose">{piece}</p>;
  };
  return (
    <Clipped text={text} limit={3000}>
      {(shown) => shown.split(MEDIA_TAG).map(draw)}
    </Clipped>
  );
}

/** An address is never loaded: that would tell its owner who reads the log, and when. */
export function Media({ source }: { source: string }): VNode {
  return (
    <>
      {/^https?:/i.test(source) && <span class="muted small">Linked file, not loaded:</span>}
      <RichText text={source} />
    </>
  );
}
