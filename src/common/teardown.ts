/** Things to stop, in the reverse of the order that they started in. */
export class Teardown {
  readonly #steps: (() => unknown)[] = [];
  #done: Promise<void> | undefined;

  add<Part extends { stop(): unknown }>(part: Part): Part {
    this.#steps.push(() => part.stop());
    return part;
  }

  run(): Promise<void> {
    return (this.#done ??= this.#stopAll());
  }

  /** Runs `start`, and stops whatever it has started if it fails. */
  async unlessItFails<Result>(start: () => Promise<Result>): Promise<Result> {
    try {
      return await start();
    } catch (error) {
      await this.run();
      throw error;
    }
  }

  async #stopAll(): Promise<void> {
    for (const step of this.#steps.toReversed()) await step();
  }
}
