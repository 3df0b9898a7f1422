// Bedrock's side of the wire, written from AWS's description and sharing no code with the gateway's.
import { createHash, createHmac } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { crc32 } from "node:zlib";
import { json, type Received, type Script } from "./provider.ts";

export const AWS_KEYS = {
  AWS_ACCESS_KEY_ID: "made-up-access-id",
  AWS_SECRET_ACCESS_KEY: "made/up+signing-words",
  AWS_SESSION_TOKEN: "made-up-session-words==",
  AWS_REGION: "eu-west-3",
};

function isSigned({ url, headers, text }: Received): boolean {
  const sha256 = (data: string): string => createHash("sha256").update(data).digest("hex");
  const names = /SignedHeaders=([^,]+)/.exec(headers.authorization ?? "")?.[1] ?? "";
  const time = String(headers["x-amz-date"]);
  const scope = [time.slice(0, 8), AWS_KEYS.AWS_REGION, "bedrock", "aws4_request"];
  // Every service but S3 encodes the path a second time.
  const path = url.replace(/[^\w.~/-]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`);
  const lines = names.split(";").map((name) => `${name}:${headers[name]}\n`);
  const canonical = ["POST", path, "", lines.join(""), names, sha256(text)].join("\n");
  const signature = [...scope, ["AWS4-HMAC-SHA256", time, scope.join("/"), sha256(canonical)].join("\n")]
    .reduce(
      (key, data) => createHmac("sha256", key).update(data).digest(),
      Buffer.from(`AWS4${AWS_KEYS.AWS_SECRET_ACCESS_KEY}`),
    )
    .toString("hex");
  const credential = [AWS_KEYS.AWS_ACCESS_KEY_ID, ...scope].join("/");
  return (
    ["host", "x-amz-date", "x-amz-security-token"].every((name) => names.split(";").includes(name)) &&
    headers.authorization ===
      `AWS4-HMAC-SHA256 Credential=${credential}, SignedHeaders=${names}, Signature=${signature}`
  );
}

export function awsError(status: number, type: string, message: string): Script {
  return json({ message }, status, { "x-amzn-errortype": `${type}:http://example.com/` });
}

/** Runs `script` only for a request whose signature is right. */
export function signed(script: Script): Script {
  return (response, request) =>
    (isSigned(request) ? script : awsError(403, "InvalidSignatureException", "Wrong signature."))(response, request);
}

function frameOf(headers: Record<string, string>, payload: object): Buffer {
  const word = (value: number): Buffer => Buffer.from(value.toString(16).padStart(8, "0"), "hex");
  const texts = Object.entries(headers).map(([name, value]) =>
    Buffer.from([name.length, ...Buffer.from(name), 7, 0, value.length, ...Buffer.from(value)]),
  );
  // A time, so that a header which is not text has to be stepped over.
  const head = Buffer.concat([Buffer.from([1, 116, 8, 0, 0, 0, 0, 0, 0, 0, 7]), ...texts]);
  const body = Buffer.from(JSON.stringify(payload));
  const lengths = Buffer.concat([word(16 + head.length + body.length), word(head.length)]);
  const frame = Buffer.concat([lengths, word(crc32(lengths)), head, body]);
  return Buffer.concat([frame, word(crc32(frame))]);
}

export function eventFrame(type: string, payload: object): Buffer {
  return frameOf({ ":event-type": type, ":message-type": "event" }, { ...payload, p: "abcdef" });
}

export function chunkFrame(event: object): Buffer {
  return eventFrame("chunk", { bytes: Buffer.from(JSON.stringify(event)).toString("base64") });
}

export function exceptionFrame(type: string, message: string): Buffer {
  return frameOf({ ":exception-type": type, ":message-type": "exception" }, { message });
}

/** Sends the frames in pieces of `size` bytes. */
export function framed(frames: Buffer[], size = 97): Script {
  return signed(async (response) => {
    const bytes = Buffer.concat(frames);
    response.writeHead(200, { "content-type": "application/vnd.amazon.eventstream" });
    for (let at = 0; at < bytes.length; at += size) {
      response.write(bytes.subarray(at, at + size));
      await sleep(1);
    }
    response.end();
  });
}
