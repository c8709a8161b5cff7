import type { Check } from "../contracts/validation.js";
import { type Side, SidecarError } from "../errors.js";
import type { Call } from "./call.js";
import { joinChunks } from "./request-body.js";

export function enforces(call: Call): boolean {
  return call.traffic.settings.validate === "enforce";
}

/** The check for the request's body, or with a status for the response's. */
export function checkFor(call: Call, contentType: string | undefined, status?: number): Check | undefined {
  return call.endpoint?.checks?.(contentType, status);
}

/** Counts a body that breaks the contract. It throws if `enforced`, and otherwise logs. */
export function checkBody(
  call: Call,
  side: Side,
  check: Check | undefined,
  chunks: Buffer[],
  enforced = enforces(call),
): void {
  if (check === undefined || chunks.length === 0) return;
  if (side === "request") {
    if (call.body.checked) return;
    call.body.checked = true;
  }
  const violation = check(joinChunks(chunks));
  if (violation === undefined) return;
  const labels = { ...call.flow.labels, operation: call.endpoint?.name ?? "", message: side };
  call.traffic.meter.count("keyshift_contract_violations_total", labels);
  if (enforced) throw new SidecarError(`${side}-invalid`, `The ${side} breaks the contract: ${violation}.`);
  call.traffic.quiet.warn(
    `violation ${side} ${labels.operation}`,
    { ...labels, violation },
    "contract violated",
  );
}
