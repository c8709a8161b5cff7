import type { Operation, Response } from "../../contract/model.js";
import { findResponse, isSuccess } from "../../contract/status.js";
import type { ResponsePlan } from "../../plan/plan.js";
import { sortedSet } from "../../util/collections.js";
import { matchByKey } from "../matching.js";
import { compareBody } from "./bodies.js";
import type { OperationPair, Pending } from "./operation-pair.js";
import { ParameterComparison } from "./parameters.js";

function successes({ responses }: Operation): Response[] {
  return responses.filter(({ status }) => isSuccess(status));
}

export function compareResponses(call: OperationPair): Pending<ResponsePlan[]> {
  const { old, next } = call;
  const statuses = sortedSet([...old.responses, ...next.responses].map(({ status }) => status));
  const pairs = statuses.map((status) => ({
    status,
    read: findResponse(old.responses, status),
    written: findResponse(next.responses, status),
  }));
  const keepsSuccess =
    successes(old).length === 0 ||
    successes(next).length === 0 ||
    pairs.some(({ status, read, written }) => isSuccess(status) && read && written);
  const list = (operation: Operation): string =>
    sortedSet(successes(operation).map(({ status }) => status)).join(" or ");
  if (!keepsSuccess)
    call.note("success-status-changed", `${call.name} answers ${list(next)} instead of ${list(old)}`);

  const plans = pairs.map(({ status, read, written }): Pending<ResponsePlan> => {
    if (read === undefined || written === undefined) {
      const isNews = keepsSuccess || !isSuccess(status);
      const rule =
        written === undefined
          ? "status-removed"
          : isSuccess(status) && successes(old).length > 0
            ? "success-status-added"
            : "error-status-added";
      if (isNews)
        call.noteShared(rule, `Status ${status} is ${written === undefined ? "no longer returned" : "new"}`, {
          at: written?.at,
        });
      return () => ({ status, headers: [], bodies: [] });
    }
    const role =
      isSuccess(status) || (status === "default" && successes(old).length === 0) ? "success" : "error";
    const headers = new ParameterComparison(call, false).compare(matchByKey(written.headers, read.headers));
    const bodies = compareBody(call, {
      title: `The body of status ${status}`,
      role,
      old: read.content,
      next: written.content,
      at: written.at,
    });
    return (optimizer) => ({ status, headers: headers(optimizer), bodies: bodies(optimizer) });
  });
  return (optimizer) => {
    const all = plans.map((plan) => plan(optimizer));
    return all.some(({ headers, bodies }) => headers.length + bodies.length > 0) ? all : [];
  };
}
