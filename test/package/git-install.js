// Installs the last commit by its git URL and runs the README's first example. This is not part of `npm test`, since
// npm fetches the development dependencies, from its cache or the registry, to build the clone.
import assert from 'node:assert/strict';
import { pathToFileURL } from 'node:url';
import { entries, Project, root } from './project.js';

const project = new Project();
try {
  // The npm that builds the clone inherits these, so a dependency that does not support this Node is an error.
  const settings = { npm_config_engine_strict: 'true', npm_config_prefer_offline: 'true', npm_config_audit: 'false' };
  await project.npm(['install', `git+${pathToFileURL(root).href.replace(/\/$/, '')}`], settings);
  await project.node('--eval', entries.map((entry) => `require('${entry}');`).join(''));
  const { stdout, stderr } = await project.runReadmeExample();
  assert.equal(stderr, '');
  assert.notEqual(stdout, '');
  console.log(`Installed from git. The README's first example printed:\n${stdout}`);
} finally {
  project.remove();
}
