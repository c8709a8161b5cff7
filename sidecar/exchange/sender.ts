import type { Readable } from "node:stream";
import type { RequestHead } from "../../src/convert/api.js";
import type { BodySink, UpstreamResponse } from "../transport/messages.js";

/** A body that is sent as it arrives. */
export interface StreamedBody {
  readonly stream: Readable;
  /** It may be `UNKNOWN_LENGTH`. */
  readonly length: number;
}

/** A request in the upstream's terms. */
export interface ConvertedRequest {
  readonly head: RequestHead;
  readonly body: Buffer | StreamedBody | null;
}

/** Takes a response in the caller's place, or returns `undefined` to let it go to the caller. */
export type ResponseHook = (response: UpstreamResponse) => BodySink | undefined;

/** Sends converted requests to where the current attempt goes. */
export interface RequestSender {
  send(request: ConvertedRequest, hook?: ResponseHook): void;
}
