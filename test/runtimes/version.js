import { execFileSync } from 'node:child_process';
import { versionUnderWine } from './wine.js';

export async function versionOf(runtime, executable) {
  if (runtime.name === 'wine') return `with Node ${await versionUnderWine(executable)}`;
  // MiniBrowser needs a display even for this.
  const [command, ...args] = [
    ...(runtime.name === 'webkit' ? ['xvfb-run', '--auto-servernum'] : []),
    executable,
    '--version',
  ];
  const output = execFileSync(command, args, { encoding: 'utf8', stdio: 'pipe', timeout: 60_000 });
  // Hermes prints the version of LLVM first, and workerd's version is a date.
  return /\d+([.-]\d+)+/.exec(output.replace(/^LLVM[^]*Hermes release/, ''))?.[0] ?? '?';
}
