import { request } from "./api.ts";

/** What stands in a stored body for an inline file. Its groups are the type and the id. */
export const MEDIA_TAG = /@@@waybillMedia:type=([\w.+/-]+)\|id=([\w-]{22})\|source=base64_data_uri@@@/g;

/** The blob's type is the gateway's, which names only types that a browser cannot run. */
export async function fetchMedia(id: string, signal?: AbortSignal): Promise<Blob> {
  return (await request(`/media/${id}`, { signal })).blob();
}

export function base64Of(blob: Blob): Promise<string> {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result).replace(/^[^,]*,/, ""));
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(blob);
  });
}

export function download(blob: Blob, name: string): void {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  // Some browsers read the blob only once the person has chosen where to put it.
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
