import { essenceOf, formatOf } from "../contract/media.js";
import { shapeOf } from "../contract/model.js";
import type { OperationPlan, ParameterPlan, ResponsePlan } from "../resolve/plan.js";
import {
  type BodyConverter,
  type CallAdapter,
  ConversionError,
  type RequestHead,
  type Restorer,
  type Run,
} from "./api.js";
import { bodySelector } from "./bodies.js";
import { headerValue, rewriteHeaders, rewriteRequest, withHeader } from "./http/head.js";
import { Template } from "./http/template.js";
import type { Program } from "./program.js";
import { parseRaw, rawBytes } from "./raw-json.js";
import { createRestorer } from "./restorer.js";

interface ResponseAdapter {
  headers: ParameterPlan[];
  body(contentType: string | undefined): BodyConverter | undefined;
}

export class Call implements CallAdapter {
  readonly requestBody: (contentType: string | undefined) => BodyConverter | undefined;
  readonly wholeRequest: CallAdapter["wholeRequest"];
  readonly restorer: Restorer | undefined;
  private readonly templates: [Template, Template];
  private readonly rewritesHead: boolean;
  private readonly responses = new Map<number, ResponseAdapter>();

  constructor(
    private readonly program: Program,
    readonly plan: OperationPlan,
  ) {
    const { from, to = from, parameters, restore } = plan;
    const templates: [Template, Template] = [new Template(from.path), new Template(to.path)];
    const staysPut = ({ from: old, to: next, step }: ParameterPlan): boolean =>
      old?.in === "path" &&
      next?.in === "path" &&
      step === undefined &&
      old.style === next.style &&
      templates[0].names.indexOf(old.name) === templates[1].names.indexOf(next.name);
    this.templates = templates;
    this.rewritesHead = shapeOf(from.path) !== shapeOf(to.path) || !parameters.every(staysPut);
    this.requestBody = bodySelector(program, plan.bodies);
    this.restorer = restore && createRestorer(program, restore, templates[1]);
    const crossesBody = parameters.some(
      (parameter) => parameter.from?.in === "body" || parameter.to?.in === "body",
    );
    this.wholeRequest = crossesBody ? (head, body, run) => this.convertWhole(head, body, run) : undefined;
  }

  requestHead(head: RequestHead, run: Run): RequestHead {
    const method = this.methodFor(head);
    if (!this.rewritesHead) return method === head.method ? head : { ...head, method };
    const { target, headers } = rewriteRequest(this.program, this.plan.parameters, this.templates, head, run);
    return { method, target, headers };
  }

  responseHeaders(status: number, headers: string[], run: Run): string[] {
    const plans = this.response(status).headers;
    return plans.length === 0 ? headers : rewriteHeaders(this.program, plans, headers, run);
  }

  responseBody(status: number, contentType: string | undefined): BodyConverter | undefined {
    return this.response(status).body(contentType);
  }

  /** A HEAD that stands in for a GET stays a HEAD. */
  private methodFor({ method }: RequestHead): string {
    return method === this.plan.from.method ? (this.plan.to?.method ?? method) : method;
  }

  private response(status: number): ResponseAdapter {
    let adapter = this.responses.get(status);
    if (adapter === undefined) {
      const { responses } = this.plan;
      const named = (name: string): ResponsePlan | undefined =>
        responses.find((response) => response.status === name);
      // Beside a declared success, `default` describes errors only.
      const mayDefault = status >= 400 || !responses.some((response) => response.status < "4");
      const plan =
        named(String(status)) ??
        named(`${String(status)[0]}XX`) ??
        (mayDefault ? named("default") : undefined);
      adapter = { headers: plan?.headers ?? [], body: bodySelector(this.program, plan?.bodies ?? []) };
      this.responses.set(status, adapter);
    }
    return adapter;
  }

  private convertWhole(head: RequestHead, body: Buffer, run: Run): { head: RequestHead; body: Buffer } {
    const { plan } = this;
    const sentType = body.length === 0 ? undefined : headerValue(head.headers, "content-type");
    const value =
      body.length === 0
        ? new Map()
        : formatOf(essenceOf(sentType ?? "*/*")) === "json"
          ? parseRaw(body, run)
          : undefined;
    if (!(value instanceof Map))
      throw new ConversionError("malformed", "The body is not the JSON object that the contract describes.");
    const moved = rewriteRequest(this.program, plan.parameters, this.templates, head, run, value);
    const isEmpty =
      plan.dropsBody || (body.length === 0 && !plan.parameters.some(({ to }) => to?.in === "body"));
    const type = isEmpty
      ? undefined
      : (sentType ??
        plan.bodies.find((candidate) => !candidate.type.includes("*"))?.type ??
        "application/json");
    const converter = isEmpty ? undefined : this.requestBody(type);
    const written = isEmpty ? Buffer.alloc(0) : rawBytes(moved.body ?? value);
    return {
      head: {
        method: this.methodFor(head),
        target: moved.target,
        headers: type === sentType ? moved.headers : withHeader(moved.headers, "content-type", type),
      },
      body: (converter?.mode === "whole" ? converter.convert([written], run) : undefined) ?? written,
    };
  }
}
