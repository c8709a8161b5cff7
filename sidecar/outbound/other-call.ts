import type { Answer, Sink } from "../call/attempt.js";
import { type Arrival, Call, type Leg, NO_HEADERS } from "../call/call.js";
import { forward, forwardAgain, withSmallBody } from "../call/forward.js";
import { respond } from "../call/respond.js";
import type { FlowMeter } from "../metrics/meter.js";

/** A call to a host that is no producer. Everything end to end passes, Keyshift's headers too. */
export class OtherCall extends Call {
  readonly #leg: Leg;

  constructor(arrival: Arrival, flow: FlowMeter, target: string, leg: Leg) {
    super(arrival, flow, target);
    this.#leg = leg;
  }

  protected begin(): void {
    withSmallBody(this, () => forward(this, this.#leg));
  }

  receive(answer: Answer): Sink {
    this.stamp = answer.fields.keyshift ?? NO_HEADERS;
    return respond(this, answer, undefined, undefined);
  }

  retry(leg: Leg): boolean {
    return forwardAgain(this, leg);
  }
}
