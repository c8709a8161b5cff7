/**
 * Calls the methods of an object that lives in a worker thread or a child process.
 *
 * The worker runs `serveRpc(parentPort or process, methods)`, and its parent makes an `RpcClient` of the
 * worker. Arguments and results must be plain data; between processes they travel as JSON. Both ends are
 * always the same release, so the messages have no version. Deadlines are the caller's: it ends the worker,
 * and every open call then fails.
 */

interface RpcRequest {
  id: number;
  method: string;
  args: unknown[];
}

type RpcResponse =
  | { kind: "ready" }
  | { kind: "result"; id: number; result: unknown }
  | { kind: "expected-error"; id: number; data: unknown }
  | { kind: "error"; id: number; message: string; stack?: string };

/** A thread's `Worker` or `parentPort`, a cluster's `Worker`, a `ChildProcess`, or `process` in a child. */
export interface RpcEndpoint {
  // biome-ignore lint/suspicious/noExplicitAny: Node's emitters declare their listeners so.
  on(event: string, listener: (value: any) => void): unknown;
  postMessage?(message: unknown): void;
  send?(message: object, callback: () => void): unknown;
}

/** Carries one class of errors across with its fields. Any other error keeps only its message and stack. */
export interface ErrorCodec<Data = unknown> {
  /** Undefined for an error of another class. */
  encode(error: unknown): Data | undefined;
  decode(data: Data): Error;
}

/** The worker ended before it answered. */
export class WorkerExitError extends Error {
  override readonly name = "WorkerExitError";

  constructor() {
    super("A worker has died.");
  }
}

type Arguments<Method> = Method extends (...args: infer Args) => unknown ? Args : never;
type Returned<Method> = Method extends (...args: never[]) => infer Result ? Awaited<Result> : never;

function post(endpoint: RpcEndpoint, message: RpcRequest | RpcResponse): void {
  if (endpoint.postMessage !== undefined) endpoint.postMessage(message);
  // Sending fails only if the other process has gone, which its exit reports.
  else endpoint.send?.(message, () => {});
}

/** Answers calls to `methods`, which may overlap if they are asynchronous. */
export function serveRpc<Data>(endpoint: RpcEndpoint, methods: object, codec?: ErrorCodec<Data>): void {
  endpoint.on("message", async ({ id, method, args }: RpcRequest) => {
    try {
      const result = await Reflect.apply(Reflect.get(methods, method), methods, args);
      post(endpoint, { kind: "result", id, result });
    } catch (error) {
      const data = codec?.encode(error);
      const { message, stack } = error instanceof Error ? error : new Error(String(error));
      post(
        endpoint,
        data === undefined ? { kind: "error", id, message, stack } : { kind: "expected-error", id, data },
      );
    }
  });
  post(endpoint, { kind: "ready" });
}

interface OpenCall {
  request: RpcRequest;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** The parent's end. Make it in the same turn of the event loop as the worker, so that it misses no message. */
export class RpcClient<Methods> {
  readonly #worker: RpcEndpoint;
  readonly #codec: ErrorCodec | undefined;
  readonly #open = new Map<number, OpenCall>();
  #nextId = 0;
  /** A child process loses messages that arrive before it listens, so calls wait until it says it does. */
  #ready: boolean;
  #failure: Error | undefined;

  constructor(worker: RpcEndpoint, codec?: ErrorCodec) {
    this.#worker = worker;
    this.#codec = codec;
    // A thread's messages are queued, so it can start work without first waiting for its busy parent.
    this.#ready = worker.postMessage !== undefined;
    worker.on("message", (response: RpcResponse) => this.#receive(response));
    worker.on("error", (error: Error) => this.#fail(error));
    worker.on("exit", () => this.#fail(new WorkerExitError()));
  }

  /** Rejects with the method's error, the error that ended the worker, or else a `WorkerExitError`. */
  call<Name extends keyof Methods & string>(
    method: Name,
    ...args: Arguments<Methods[Name]>
  ): Promise<Returned<Methods[Name]>> {
    return new Promise((resolve, reject) => {
      if (this.#failure !== undefined) throw this.#failure;
      const call: OpenCall = { request: { id: this.#nextId++, method, args }, resolve, reject };
      this.#open.set(call.request.id, call);
      if (this.#ready) this.#send(call);
    });
  }

  #send({ request, reject }: OpenCall): void {
    try {
      post(this.#worker, request);
    } catch (error) {
      // The arguments could not be copied.
      this.#open.delete(request.id);
      reject(error);
    }
  }

  #receive(response: RpcResponse): void {
    if (response.kind === "ready") {
      if (this.#ready) return;
      this.#ready = true;
      for (const call of this.#open.values()) this.#send(call);
      return;
    }
    const call = this.#open.get(response.id);
    this.#open.delete(response.id);
    if (response.kind === "result") call?.resolve(response.result);
    else if (response.kind === "expected-error") call?.reject(this.#codec?.decode(response.data));
    else call?.reject(Object.assign(new Error(response.message), { stack: response.stack }));
  }

  #fail(error: Error): void {
    this.#failure ??= error;
    for (const { reject } of this.#open.values()) reject(this.#failure);
    this.#open.clear();
  }
}
