// Turns the results of test files into counts and text.

const indent = (text) => text.replace(/^/gm, '    ');

/**
 * An error outside any subtest, such as an unhandled rejection, counts as one failure.
 * @param {number} [expected] The number of subtests; any other number is a failure too.
 * @returns {{ passed: number, failures: string[] }}
 */
export function summarize(results, expected) {
  const failures = [];
  let passed = 0;
  let found = 0;
  for (const { name, subtests, errors } of results) {
    found += subtests.length;
    for (const subtest of subtests) {
      if (subtest.passed) passed++;
      else failures.push(`FAIL ${name}: ${subtest.name}\n${indent(subtest.message)}`);
    }
    for (const error of errors) failures.push(`ERROR ${name}\n${indent(error)}`);
  }
  if (expected !== undefined && found !== expected) {
    failures.push(`ERROR Found ${found} subtests where the pinned commit has ${expected}`);
  }
  return { passed, failures };
}

export function closingLine({ passed, failures }) {
  return `${passed} passed, ${failures.length} failed`;
}
