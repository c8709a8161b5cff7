import { contractFromDocument } from "../../src/contract/load.js";
import { createAdapter } from "../../src/convert/adapter.js";
import { newConvertContext } from "../../src/convert/api.js";
import { resolveContracts } from "../../src/resolve/resolve.js";

function convertBody(converter, body: string | Buffer) {
  if (converter?.mode !== "items")
    return (converter?.convert([Buffer.from(body)], newConvertContext()) ?? body).toString();
  const stream = converter.open(newConvertContext());
  return Buffer.concat([stream.push(Buffer.from(body)), stream.end()]).toString();
}

/** Adapts calls from a consumer of `old` to a producer of `next`, as a sidecar would. */
export function adapting(old, next, unknownFields = "carry" as const) {
  const resolution = resolveContracts(
    { ...contractFromDocument(old, unknownFields), unpinned: [], types: [] },
    contractFromDocument(next),
  );
  const adapter = createAdapter(JSON.parse(JSON.stringify(resolution.plan)));
  const callOf = (line: string) => adapter.match(...(line.split(" ") as [string, string]));
  return {
    ...resolution,
    adapter,
    callOf,
    rules: resolution.findings.map(({ rule }) => rule).sort(),
    request(
      line: string,
      { headers = [] as string[], body = "" as string | Buffer, type = "application/json" } = {},
    ) {
      const [method, target] = line.split(" ");
      const call = callOf(line);
      const whole = call.wholeRequest?.({ method, target, headers }, Buffer.from(body), newConvertContext());
      const head = whole?.head ?? call.requestHead({ method, target, headers }, newConvertContext());
      return {
        line: `${head.method} ${head.target}`,
        headers: head.headers,
        body: whole?.body.toString() ?? convertBody(call.requestBody(type), body),
      };
    },
    response: (line: string, body: string, { status = 200, type = "application/json" } = {}) =>
      convertBody(callOf(line).responseBody(status, type), body),
  };
}
