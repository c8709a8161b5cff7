import { NO_PLACEHOLDERS } from "../../src/convert/api.js";
import {
  type AttemptOptions,
  BUFFER_SMALL_BODY,
  type CallMatch,
  type Delivery,
  type Destination,
  type RetryRequest,
  retryOnce,
} from "../exchange/destination.js";
import type { FlowMetrics } from "../telemetry/metrics.js";
import type { UpstreamResponse } from "../transport/messages.js";
import { NO_HEADERS } from "../transport/parsed-headers.js";
import type { RequestTarget } from "../transport/target.js";
import type { Upstream } from "../transport/upstream.js";

/** One call to a host that is no producer. All that is end to end passes untouched, `Keyshift-*` headers too. */
export class PassthroughDestination implements Destination {
  readonly app = "caller";
  readonly placeholders = NO_PLACEHOLDERS;
  readonly labels = {};
  readonly metrics: FlowMetrics;
  readonly target: string;
  readonly #attempt: AttemptOptions;
  #responseHeaders = NO_HEADERS;

  constructor(
    metrics: FlowMetrics,
    upstream: Upstream,
    target: RequestTarget,
    protocolHeaders: readonly string[],
  ) {
    this.metrics = metrics;
    this.target = target.path;
    this.#attempt = {
      upstream,
      host: target.authority,
      operation: undefined,
      protocolHeaders,
      bodyPrefix: undefined,
    };
  }

  get responseHeaders(): readonly string[] {
    return this.#responseHeaders;
  }

  match(): CallMatch {
    return { kind: "forward", endpoint: undefined, buffer: BUFFER_SMALL_BODY };
  }

  firstAttempt(): AttemptOptions {
    return this.#attempt;
  }

  attemptAfterFailure(retry: RetryRequest): AttemptOptions {
    return retryOnce(retry);
  }

  delivery({ headers }: UpstreamResponse): Delivery {
    this.#responseHeaders = headers.keyshift ?? NO_HEADERS;
    return { kind: "convert", headers: headers.endToEnd, operation: undefined, links: undefined };
  }
}
