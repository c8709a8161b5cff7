/** Runs jobs one at a time, in the order given. A job that fails does not stop those after it. */
export class SerialQueue {
  #tail: Promise<void> = Promise.resolve();

  run<Result>(job: () => Result | Promise<Result>): Promise<Result> {
    const result = this.#tail.then(job);
    // The tail drops the result, which may be large and would otherwise live until the next job.
    const ignore = (): void => {};
    this.#tail = result.then(ignore, ignore);
    return result;
  }
}
