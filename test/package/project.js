// Puts the built package into folders outside the checkout, where nothing else can be resolved by accident.
import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { entries as entryPoints, manifest } from '../../scripts/entries.js';
import { npmCommand, toolCommand } from '../support/commands.js';

export const root = fileURLToPath(new URL('../..', import.meta.url));
export { manifest };

/** Every entry point, as it is imported. */
export const entries = entryPoints.map(({ specifier }) => specifier);

/** A temporary folder with a package.json. */
export class Project {
  folder = realpathSync(mkdtempSync(join(tmpdir(), 'byob-streams-project-')));

  constructor() {
    this.write('package.json', '{ "private": true }');
  }

  path(...names) {
    return join(this.folder, ...names);
  }

  write(name, text) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(this.path(name), text);
    return this.path(name);
  }

  /** Copies in what is published. Scripts are left out: some npm versions would rebuild on `npm pack`, whatever they are told. */
  addPackage(name = `node_modules/${manifest.name}`, files = manifest.files) {
    this.write(`${name}/package.json`, JSON.stringify({ ...manifest, scripts: undefined }, null, 2));
    for (const file of files) cpSync(join(root, file), this.path(name, file), { recursive: true });
    return this;
  }

  /** Resolves to npm's description of the tarball, which it leaves in this folder. */
  async pack() {
    this.addPackage('staged', [...manifest.files, 'README.md', 'LICENSE']);
    return JSON.parse((await this.npm(['pack', './staged', '--json', '--offline'])).stdout)[0];
  }

  /** Resolves to `{ stdout, stderr }`, or rejects with both if the command fails. */
  run(command, args, env = {}) {
    const options = {
      cwd: this.folder,
      env: { ...process.env, NO_COLOR: '1', npm_config_update_notifier: 'false', ...env },
    };
    return new Promise((resolve, reject) => {
      execFile(command, args, options, (error, stdout, stderr) => {
        if (error) reject(new Error(`${error.message}\n${stdout}`));
        else resolve({ stdout, stderr });
      });
    });
  }

  node(...args) {
    return this.run(process.execPath, args);
  }

  /** Runs a development tool of the checkout in this folder. */
  tool(name, args, packageName) {
    return this.run(...toolCommand(name, args, packageName));
  }

  npm(args, env) {
    return this.run(...npmCommand(...args), env);
  }

  /** Runs the first JavaScript example of the README that was installed with the package. */
  runReadmeExample() {
    const readme = readFileSync(this.path('node_modules', manifest.name, 'README.md'), 'utf8');
    const example = readme.match(/^```js\n(.*?)^```/ms)?.[1];
    if (!example?.includes(manifest.name))
      throw new Error(`The README's first js example must import ${manifest.name}.`);
    return this.node(this.write('example.mjs', example));
  }

  remove() {
    rmSync(this.folder, { recursive: true });
  }
}
