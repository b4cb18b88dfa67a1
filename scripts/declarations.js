// Writes the type declarations, with maps that lead an editor to the source.
import { writeFileSync } from 'node:fs';
import { posix, relative, resolve } from 'node:path';
import ts from 'typescript';
import { entries } from './entries.js';

const TYPES = 'dist/types';

const declarationOf = (source) => resolve(TYPES, relative('.', source).replace(/\.ts$/, '.d.ts'));

/**
 * There is one copy for all formats. With two, a stream made in a CommonJS file would not fit the type that an ES
 * module imports, since classes have private members. It is CommonJS, which both kinds of module can import.
 */
export function writeDeclarations() {
  const program = createProgram();
  const kept = findPublicNames(emitToMemory(program));
  for (const file of program.getSourceFiles()) {
    const names = kept.get(declarationOf(file.fileName));
    if (names)
      program.emit(file, undefined, undefined, true, { afterDeclarations: [keepOnly(names), unbrandControllers] });
  }
  writeFileSync(`${TYPES}/package.json`, '{ "type": "commonjs" }\n');

  for (const { name, module, source } of entries) {
    for (const script of [`dist/${name}.js`, `dist/cjs/${name}.js`, module]) {
      const target = posix.relative(posix.dirname(script), `${TYPES}/${source.replace(/\.ts$/, '.js')}`);
      writeFileSync(script.replace(/\.js$/, '.d.ts'), `export * from '${target.replace(/^(?!\.)/, './')}';\n`);
    }
  }
}

function createProgram() {
  const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, resolve('.'));
  const output = {
    noEmit: false,
    declaration: true,
    declarationMap: true,
    stripInternal: true,
    rootDir: '.',
    outDir: TYPES,
  };
  // `npm run typecheck` checks the bodies of functions, on which no declaration depends.
  return ts.createProgram(
    entries.map(({ source }) => resolve(source)),
    { ...options, ...output, noCheck: true },
  );
}

/** Returns the text of all declarations by their paths. */
function emitToMemory(program) {
  const texts = new Map();
  const { diagnostics } = program.emit(undefined, (path, text) => texts.set(resolve(path), text), undefined, true);
  if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost({})));
  return texts;
}

/**
 * Returns, by the path of its file, each name that the entries' exports lead to. The rest is left out, so that a user's
 * compiler, which may be older than ours, does not have to read the declarations of the engine.
 */
function findPublicNames(texts) {
  const options = { module: ts.ModuleKind.Preserve, noLib: true, types: [] };
  const host = {
    ...ts.createCompilerHost(options),
    directoryExists: () => true,
    fileExists: (path) => texts.has(resolve(path)),
    getSourceFile: (path, version) => ts.createSourceFile(path, texts.get(resolve(path)), version, true),
  };
  const roots = entries.map(({ source }) => declarationOf(source));
  const program = ts.createProgram(roots, options, host);
  const checker = program.getTypeChecker();
  const kept = new Map(roots.map((path) => [path, new Set()]));
  const visited = new Set();

  function add({ fileName }, name) {
    kept.set(resolve(fileName), (kept.get(resolve(fileName)) ?? new Set()).add(name));
  }

  function keep(symbol) {
    if (symbol === undefined || visited.has(symbol)) return;
    visited.add(symbol);
    for (const declaration of symbol.declarations ?? []) {
      add(declaration.getSourceFile(), symbol.name);
      if (symbol.flags & ts.SymbolFlags.Alias) keep(checker.getImmediateAliasedSymbol(symbol));
      else if (!ts.isSourceFile(declaration)) visit(declaration);
    }
  }

  function visit(node) {
    const symbol = ts.isIdentifier(node) ? checker.getSymbolAtLocation(node) : undefined;
    if (symbol?.flags & (ts.SymbolFlags.ModuleMember | ts.SymbolFlags.Alias)) keep(symbol);
    node.forEachChild(visit);
  }

  for (const path of roots) {
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(path))).forEach(keep);
  }
  // An `export *` goes by the name of its module, and stays if any of that module does.
  for (const file of program.getSourceFiles()) {
    for (const { exportClause, moduleSpecifier } of file.statements.filter(ts.isExportDeclaration)) {
      const target = !exportClause && checker.getSymbolAtLocation(moduleSpecifier)?.valueDeclaration;
      if (target && kept.has(resolve(target.fileName))) add(file, moduleSpecifier.text);
    }
  }
  return kept;
}

/** A transformer that drops each declaration, import and export whose name is not in `names`. */
function keepOnly(names) {
  const isKept = ({ name }) => names.has(name.text);
  return (context) => {
    const { factory } = context;
    const someOf = (nodes, update) => (nodes.some(isKept) ? update(nodes.filter(isKept)) : []);

    function filter(node) {
      if (ts.isImportDeclaration(node)) {
        const { importClause: clause, moduleSpecifier } = node;
        if (!clause) return [];
        const bindings = clause.namedBindings;
        if (clause.name || !ts.isNamedImports(bindings)) return isKept(clause.name ? clause : bindings) ? node : [];
        return someOf(bindings.elements, (elements) => {
          const imports = factory.updateNamedImports(bindings, elements);
          const updated = factory.updateImportClause(clause, clause.phaseModifier, undefined, imports);
          return factory.updateImportDeclaration(node, undefined, updated, moduleSpecifier);
        });
      }
      if (ts.isExportDeclaration(node)) {
        const { exportClause: clause, isTypeOnly, moduleSpecifier } = node;
        if (!clause) return names.has(moduleSpecifier.text) ? node : [];
        // `export {}` keeps what is not exported private.
        if (clause.elements.length === 0) return node;
        return someOf(clause.elements, (elements) => {
          const exports = factory.updateNamedExports(clause, elements);
          return factory.updateExportDeclaration(node, undefined, isTypeOnly, exports, moduleSpecifier);
        });
      }
      return (ts.isVariableStatement(node) ? node.declarationList.declarations : [node]).some(isKept) ? node : [];
    }

    return (file) => {
      const statements = file.statements.flatMap(filter);
      const emptyExport = factory.createExportDeclaration(undefined, false, factory.createNamedExports([]));
      return factory.updateSourceFile(file, statements.length > 0 ? statements : [emptyExport]);
    };
  };
}

/**
 * A transformer that drops the `#private` marker of each class that only a stream can construct: the controllers and
 * the BYOB request. With it, a native controller would not fit the callbacks of our `UnderlyingSink` and its like, and
 * such an object could not go to a native constructor. Nothing in the API takes one of these as an argument.
 */
function unbrandControllers({ factory }) {
  const isPrivateConstructor = (member) =>
    ts.isConstructorDeclaration(member) &&
    ts.getModifiers(member)?.some(({ kind }) => kind === ts.SyntaxKind.PrivateKeyword);

  function unbrand(node) {
    if (!ts.isClassDeclaration(node) || !node.members.some(isPrivateConstructor)) return node;
    const members = node.members.filter(({ name }) => !name || !ts.isPrivateIdentifier(name));
    const { modifiers, name, typeParameters, heritageClauses } = node;
    return factory.updateClassDeclaration(node, modifiers, name, typeParameters, heritageClauses, members);
  }
  return (file) => factory.updateSourceFile(file, file.statements.map(unbrand));
}
