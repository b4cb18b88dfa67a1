// The two steps of the build that rewrite code, on small programs made to mislead them.
import { runInNewContext } from 'node:vm';
import { buildSync } from 'esbuild';
import { describe, expect, onTestFinished, test } from 'vitest';
import { applyShortNames, planShortNames } from '../../scripts/short-names/index.js';
import { tighten } from '../../scripts/tighten.js';
import { Project } from './project.js';

const platform = `
  declare class Host { start(): void; }
  declare function host(options: { size: number; final?(): void }): void;
  declare function hosted(): { size: number };
`;

/** Plans for a project whose entry is `source`, which lies in the engine's folder unless `path` says otherwise. */
function plan(source, path = 'src/engine/entry.ts') {
  const project = new Project();
  onTestFinished(() => project.remove());
  const compilerOptions = { strict: true, target: 'es2022', module: 'esnext', lib: ['es5'], types: [] };
  project.write('tsconfig.json', JSON.stringify({ compilerOptions }));
  project.write('platform.d.ts', platform);
  const file = project.write(path, `${source}\nexport {};`);
  const { names, sources } = planShortNames(project.folder, [path]);
  return { names, marked: sources.get(file), shortened: Object.keys(names).map((name) => name.slice(0, -1)) };
}

describe('shortening names', () => {
  const box = 'class Box { content = 1; }';

  test('takes the members of an internal class', () => {
    expect(plan(`${box} export const read = (): number => new Box().content;`).shortened).toEqual(['content']);
  });

  test.for([
    ['is exported', `${box} export { Box };`],
    ['is the base of an exported class', `${box} export class Crate extends Box {}`],
    ['is returned', `${box} export function make(): Box { return new Box(); }`],
    ['is returned with no annotation', `${box} export function make() { return [{ box: new Box() }]; }`],
    ['is an exported value', `${box} const make = () => new Box(); export const made = make();`],
    ['is given to a callback', `${box} export function use(visit: (box: Box) => void): void { visit(new Box()); }`],
    ['is read without a type', `${box} (new Box() as any).content;`],
    ['is read by a string', `${box} new Box()['content'];`],
    ['is spread', `${box} const copy = { ...new Box() };`],
    ['extends a class of the platform', 'class Box extends Host { content = 1; }'],
    ['descends from one', 'class Base extends Error {} class Box extends Base { content = 1; }'],
    ['implements an interface of the platform', 'class Box implements Host { start() {} }'],
  ])('leaves a class that %s', ([, source]) => {
    expect(plan(source).shortened).toEqual([]);
  });

  test('leaves a public name in every class', () => {
    expect(plan(`${box} export interface Options { content?: number }`).shortened).toEqual([]);
  });

  test("leaves an adapter's own classes", () => {
    expect(plan(box, 'adapters/node/entry.ts').shortened).toEqual([]);
  });

  test.for([
    ['needs the name', 'class Sink { size = 1; } host(new Sink());'],
    ['may use the name', "class Sink { ['size'] = 1; final() {} } host(new Sink());"],
    [
      'made the object',
      "interface Fault { ['name']: string; stack?: string } class Own { stack = ''; } const fault: Fault = Error();",
    ],
  ])('stops the build if the platform %s', ([, source]) => {
    expect(() => plan(source)).toThrow(/do not compile once internal properties/);
  });

  test('gives different names to properties that one object can hold', () => {
    const { names } = plan(`
      interface Hinted { base: number; hint?: number }
      class Base { base = 1; }
      class Derived extends Base { derived = 2; }
      class Other implements Hinted { base = 3; hint = 4; }
    `);
    expect(new Set(Object.values(names)).size).toBe(3);
  });

  test('keeps what the program does, the names in stack traces, and the same name on other objects', async () => {
    const { names, marked } = plan(`
      class Counter {
        constructor(public size: number) { this.size += size; }
        increase() { const { size } = this; return size + hosted().size; }
      }
      const counter = new Counter(2);
      host({ size: counter.increase() });
      export const seen: unknown[] = [Object.keys(counter), counter.increase];
    `);
    const options = { stdin: { contents: marked, loader: 'ts' }, bundle: true, format: 'esm', write: false };
    const code = await applyShortNames(buildSync(options).outputFiles[0].text, names);
    const given = [];
    const globals = { host: (options) => given.push(options), hosted: () => ({ size: 10 }) };
    const [keys, method] = runInNewContext(`${code.replace(/export \{.*?\};/s, '')}; seen`, globals);
    expect(given).toEqual([{ size: 14 }]);
    expect(keys).toEqual([expect.stringMatching(/^\w$/)]);
    expect(method.name).toBe('increase');
  });
});

describe('tightening', () => {
  test('makes constants and arrows, and drops what a class need not say', () => {
    const code = 'var A = class { a; b = void 0; constructor(a) { this.a = a; } }; function f(x) { return x; }';
    expect(tighten(code).replace(/\s+/g, '')).toBe('constf=(x)=>{returnx;};constA=class{b;constructor(a){this.a=a;}};');
  });

  test.for([
    ['a call before the declaration', 'var a = f(); function f() { return 1; } a', 1],
    ['this', 'function f() { return this.a; } f.call({ a: 1 })', 1],
    ['arguments', 'function f() { return arguments.length; } f(0, 0)', 2],
    ['a generator', 'function* f() { yield 1; } f().next().value', 1],
    ['a replaced function', 'function f() { return 1; } f = () => 2; f()', 2],
    ['assigned variables', 'var a = 1; var b = 1; var c = 1; a++; [b] = [2]; ({ c } = { c: 2 }); a + b + c', 6],
    [
      'a class that names itself',
      'var A = class _A { static is(a) { return a instanceof _A; } }; A.is(new A()) && A.name',
      'A',
    ],
    ['a class that uses itself early', 'var A = class _A { static one = new _A(); }; A.one instanceof A', true],
    ['a class with its name hidden', 'var A = class _A { static is(A) { return A === _A; } }; A.is(1)', false],
    ['an enum', 'var E = ((e) => { e.a = 1; return e; })(E || {}); E.a', 1],
    [
      'a field assigned only sometimes',
      "var A = class { a; constructor(a) { if (a) this.a = a; } }; 'a' in new A()",
      true,
    ],
  ])('keeps the meaning of %s', ([, code, result]) => {
    expect(runInNewContext(tighten(code))).toBe(result);
  });
});
