import { join } from 'node:path';
import ts from 'typescript';

/** Returns a function that compiles the project in `folder`, with some files replaced by the texts in a Map. */
export function createCompiler(folder) {
  const { config } = ts.readConfigFile(join(folder, 'tsconfig.json'), ts.sys.readFile);
  const { options, fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, folder);
  const host = ts.createCompilerHost(options, true);
  const parsed = new Map();
  return (replaced = new Map()) =>
    ts.createProgram(fileNames, options, {
      ...host,
      getCurrentDirectory: () => folder,
      getSourceFile(path, version) {
        if (replaced.has(path)) return ts.createSourceFile(path, replaced.get(path), version, true);
        if (!parsed.has(path)) parsed.set(path, host.getSourceFile(path, version));
        return parsed.get(path);
      },
    });
}

export function sourcesOf(program) {
  return program.getRootFileNames().map((path) => program.getSourceFile(path));
}

/** Every class, interface and type literal of the project that the exports of `entries` lead to. */
export function publicTypesOf(program, entries) {
  const checker = program.getTypeChecker();
  const found = new Set();

  function follow(symbol) {
    const target = symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    for (const node of target?.declarations ?? []) if (!node.getSourceFile().isDeclarationFile) visit(node);
  }

  function visit(node) {
    if (found.has(node) || ts.isBlock(node) || isPrivate(node)) return;
    found.add(node);
    if (ts.isTypeReferenceNode(node)) follow(checker.getSymbolAtLocation(node.typeName));
    if (ts.isTypeQueryNode(node)) follow(checker.getSymbolAtLocation(node.exprName));
    if (ts.isExpressionWithTypeArguments(node)) follow(checker.getSymbolAtLocation(node.expression));
    const signature = ts.isFunctionLike(node) && !node.type && checker.getSignatureFromDeclaration(node);
    if (signature) followInferred(signature.getReturnType());
    else if (node.initializer && !node.type) followInferred(checker.getTypeAtLocation(node));
    ts.forEachChild(node, visit);
  }

  function followInferred(type) {
    if (found.has(type)) return;
    found.add(type);
    follow(type.aliasSymbol);
    follow(type.symbol);
    const parts = type.objectFlags & ts.ObjectFlags.Reference ? checker.getTypeArguments(type) : (type.types ?? []);
    parts.forEach(followInferred);
    if (type.objectFlags & ts.ObjectFlags.Anonymous) {
      for (const property of type.getProperties()) followInferred(checker.getTypeOfSymbol(property));
    }
  }

  for (const path of entries) {
    const module = checker.getSymbolAtLocation(program.getSourceFile(path));
    if (module) checker.getExportsOfModule(module).forEach(follow);
  }
  return found;
}

function isPrivate(node) {
  if (!ts.isClassElement(node)) return false;
  return (
    (node.name && ts.isPrivateIdentifier(node.name)) || ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private
  );
}
