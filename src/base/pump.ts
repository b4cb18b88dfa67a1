/** Takes steps until there is nothing left to do. It loops, so a source that answers at once does not grow the stack. */
export abstract class Pump {
  private running = false;

  /** Does the next thing that can be done, and returns whether there may be more. */
  protected abstract step(): boolean;

  /** Runs the steps. A call from inside a step does nothing, as the loop that is running sees the change. */
  advance(): void {
    if (this.running) return;
    this.running = true;
    try {
      while (this.step());
    } finally {
      this.running = false;
    }
  }
}
