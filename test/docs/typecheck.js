// Type-checks the code that the documentation shows, under `strict`, against the built declarations.
import { relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';
import { entries } from '../../scripts/entries.js';
import { findSnippets, PROJECT } from './snippets.js';

const inProject = (path) => fileURLToPath(new URL(path, PROJECT));

/** The source of each entry point, by the name under which it is imported. */
export const ENTRY_FILES = Object.fromEntries(entries.map(({ specifier, source }) => [specifier, inProject(source)]));

const { options } = ts.convertCompilerOptionsFromJson(
  {
    strict: true,
    checkJs: true,
    target: 'esnext',
    module: 'preserve',
    moduleDetection: 'force',
    lib: ['esnext', 'dom', 'dom.iterable', 'dom.asynciterable'],
    types: ['node'],
    typeRoots: [inProject('node_modules/@types')],
    skipLibCheck: true,
  },
  inProject('.'),
);

/** The blocks of JavaScript and TypeScript in Markdown `text`, which starts at `firstLine` of `file`. */
export function blocksOf(file, text, firstLine = 1) {
  return findSnippets(text, { ts: 'mts' }).map(({ line, extension, code, setupLines }) => ({
    file,
    firstLine: firstLine + line - setupLines,
    extension,
    code,
  }));
}

/** An `@example` may use the package's exports without importing them. The imports go last, to keep its lines. */
export function addImports(block, exportsByEntry) {
  const isUnbound = (name) =>
    new RegExp(`\\b${name}\\b`).test(block.code) && !new RegExp(`import [^;]*\\b${name}\\b[^;]* from`).test(block.code);
  const imports = Object.entries(exportsByEntry).map(
    ([entry, names]) => `import { ${names.filter(isUnbound)} } from '${entry}';\n`,
  );
  return { ...block, code: block.code + imports.join('') };
}

/** Returns a message for each type error in the `blocks` and in the files at `paths`. */
export function findTypeErrors(blocks, paths = []) {
  const byPath = new Map(blocks.map((block, index) => [inProject(`docs/block-${index}.${block.extension}`), block]));
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => byPath.get(resolve(path))?.code ?? ts.sys.readFile(path);
  const roots = [...byPath.keys(), ...paths.map(inProject)];
  const program = ts.createProgram([...roots, inProject('test/docs/ambient.d.ts')], options, host);

  return roots.flatMap((path) => {
    const source = program.getSourceFile(path);
    const { file = relative(inProject('.'), path), firstLine = 1 } = byPath.get(path) ?? {};
    return [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)].map((error) => {
      const line = firstLine + source.getLineAndCharacterOfPosition(error.start).line;
      return `${file}:${line}: ${ts.flattenDiagnosticMessageText(error.messageText, '\n')}`;
    });
  });
}
