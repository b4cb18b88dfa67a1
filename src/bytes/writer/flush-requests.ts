import { Deferred } from '../../base/deferred.js';
import { Queue } from '../../base/queue.js';

/** The calls of `flush` that wait, each until the sink has taken the bytes before a position in the writer's output. */
export class FlushRequests {
  private readonly waiting = new Queue<{ position: number; outcome: Deferred }>();

  /** A request never resolves before those that were added earlier. */
  add(position: number): Promise<void> {
    const outcome = new Deferred();
    this.waiting.push({ position, outcome });
    return outcome.promise;
  }

  resolveUpTo(position: number): void {
    const { waiting } = this;
    while (waiting.length > 0 && waiting.first!.position <= position) waiting.shift().outcome.resolve();
  }

  /** The bytes from `position` on are lost. Those before it may still be taken, so their requests go on waiting. */
  rejectAfter(position: number, reason: unknown): void {
    this.waiting.drain((request) => {
      if (request.position > position) request.outcome.reject(reason);
      else this.waiting.push(request);
    });
  }
}
