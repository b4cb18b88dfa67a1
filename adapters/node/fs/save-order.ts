// Makes the atomic writes of one path take effect in the order in which their streams were closed.
import { Deferred, noop } from '../../../src/internal.js';

/** For each path, a promise that is resolved once all the saves in its line are over. */
const lines = new Map<string, Promise<unknown>>();
/** Saves join their lines one after another, because each learns its real path at a time of its own. */
let lastJoined: Promise<unknown> = Promise.resolve();

/** One save's place among those of the same path. */
export class Turn {
  readonly #over = new Deferred();
  #earlier: Promise<unknown> | undefined = undefined;
  #joined: Promise<void> | undefined = undefined;

  /** @param target The real path. If it rejects, the save joins no line. */
  constructor(private readonly target: Promise<string>) {}

  /** Takes the last place in the line. `leave` must follow. */
  join(): void {
    lastJoined = this.#joined = lastJoined.then(() => this.target).then((path) => this.#enter(path), noop);
  }

  /** Resolves when the saves that joined earlier are over. */
  async wait(): Promise<void> {
    await this.#joined;
    await this.#earlier;
  }

  /** Ends the save, whether or not it has had its turn. */
  leave(): void {
    this.#over.resolve();
  }

  #enter(path: string): void {
    // Some file systems take names that differ in case or in Unicode form for one. Elsewhere a shared line does no harm.
    const key = path.normalize().toLowerCase();
    this.#earlier = lines.get(key);
    const line = this.#over.promise.then(() => this.#earlier);
    lines.set(key, line);
    void line.then(() => lines.get(key) === line && lines.delete(key));
  }
}
