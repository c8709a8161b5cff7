import { STATUS_CODES } from "node:http";
import type { FastifyError, FastifyReply, FastifyRequest } from "fastify";
import { ApiError, ERROR_STATUS } from "../errors.js";

const SEE_API = "See /v1/openapi.json for the API.";

function toApiError(error: FastifyError): ApiError {
  const { statusCode = 500 } = error;
  if (statusCode === 413) {
    return new ApiError("too-large", "The request is too large.", "Raise the registry's --max-body.");
  }
  if (statusCode === 415)
    return new ApiError("unsupported-media-type", "The body is not application/json.", SEE_API);
  if (statusCode < 500) return new ApiError("bad-request", `${error.message}.`, SEE_API);
  return new ApiError("internal", "The registry failed unexpectedly.", "Its log has the cause.");
}

/** Logs what is the registry's own fault, and sets the status. */
export function prepareErrorReply(
  error: FastifyError | ApiError,
  request: FastifyRequest,
  reply: FastifyReply,
): ApiError {
  const known = error instanceof ApiError ? error : toApiError(error);
  const status = ERROR_STATUS[known.code];
  if (known.code === "internal") request.log.error({ err: error }, "request failed");
  else if (status >= 500) request.log.warn({ code: known.code, detail: known.message }, "request failed");
  reply.code(status).header("keyshift-error", known.code);
  return known;
}

export function sendProblem(
  error: FastifyError | ApiError,
  request: FastifyRequest,
  reply: FastifyReply,
): void {
  const { code, message, fix } = prepareErrorReply(error, request, reply);
  const status = reply.statusCode;
  // Closing at once would cut off a client that is still sending, before it could read why.
  if (code === "too-large") reply.removeHeader("connection");
  if (code === "unauthenticated") reply.header("www-authenticate", "Bearer");
  reply
    .type("application/problem+json")
    .send({ title: STATUS_CODES[status], status, code, detail: message, fix });
}

export function sendNotFound(request: FastifyRequest, reply: FastifyReply): void {
  // Not `not-found`, which a client takes to mean that a service or label does not exist.
  sendProblem(new ApiError("no-such-route", "The registry has no such route.", SEE_API), request, reply);
}
