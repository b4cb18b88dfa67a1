import { timePerChunkAt } from '../harness/timing.js';

/**
 * A row whose `jobs` each do `count` units of work in one call, and throw if the data was wrong. The first is ours.
 * `targets` has the least ratio against each peer that has one. `prepare` makes the argument of the jobs, untimed.
 */
export function jobRow({ name, description, count, targets, prepare = (server) => server, jobs }) {
  return {
    name,
    description,
    targets,
    implementations: Object.keys(jobs),
    async measure(implementation, { server, ...timing }) {
      const input = await prepare(server);
      return { cost: (await timePerChunkAt(1, () => jobs[implementation](input), timing)) / count };
    },
  };
}
