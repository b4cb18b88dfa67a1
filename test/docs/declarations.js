// Reads the public API from the source, for the checks of its documentation.
import { relative } from 'node:path';
import ts from 'typescript';

const MEMBER_KINDS = [ts.isPropertySignature, ts.isMethodSignature, ts.isClassElement];

const isHidden = (node) =>
  (ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier) !== 0 ||
  ts.isClassStaticBlockDeclaration(node) ||
  (node.name !== undefined && ts.isPrivateIdentifier(node.name));

/** The body of an overloaded function is not part of its declaration. */
const isImplementation = (node, checker) => ts.isFunctionLike(node) && checker.isImplementationOfOverload(node);

/**
 * Maps each entry of `entryFiles` to a list of `{ name, file, line, comment, needsExample }`: one for each export, for
 * its public members, and for the members of the base interfaces and option types that are not exported themselves.
 * `comment` is the TSDoc without its asterisks, or an empty string, and `line` is where that starts.
 */
export function findDeclarations(entryFiles) {
  const program = ts.createProgram(Object.values(entryFiles), {
    module: ts.ModuleKind.Preserve,
    noLib: true,
    types: [],
  });
  const checker = program.getTypeChecker();
  const found = {};
  let entry;
  const visited = new Set();

  const declarationsOf = (symbol) =>
    (symbol?.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol)?.declarations ?? [];

  function record(node, name, needsExample = false) {
    const source = node.getSourceFile();
    const doc = ts.getJSDocCommentsAndTags(node).findLast(ts.isJSDoc);
    const comment = doc?.getText().replace(/^\/\*\*|\*\/$|^ *\*(?!\/) ?/gm, '') ?? '';
    const line = source.getLineAndCharacterOfPosition((doc ?? node).getStart()).line + 1;
    found[entry].push({ name, file: relative('.', source.fileName), line, comment, needsExample });
  }

  function visit(node, owner) {
    if (visited.has(node) || ts.isBlock(node) || node === node.parent.initializer) return;
    visited.add(node);
    if (MEMBER_KINDS.some((isKind) => isKind(node))) {
      if (isHidden(node) || isImplementation(node, checker)) return;
      // An object type that is written inside a signature or another type is explained there.
      if (!ts.isTypeLiteralNode(node.parent) || ts.isTypeAliasDeclaration(node.parent.parent)) {
        record(node, `${owner}.${node.name?.getText() ?? 'constructor'}`);
      }
    }
    const isOptions = ts.isTypeReferenceNode(node) && node.typeName.getText().endsWith('Options');
    if (isOptions || ts.isExpressionWithTypeArguments(node)) {
      for (const target of declarationsOf(checker.getSymbolAtLocation(node.typeName ?? node.expression))) {
        const isType = ts.isInterfaceDeclaration(target) || ts.isTypeAliasDeclaration(target);
        if (isType && !target.getSourceFile().isDeclarationFile) visit(target, target.name.text);
      }
    }
    node.forEachChild((child) => void visit(child, owner));
  }

  for (entry in entryFiles) {
    found[entry] = [];
    for (const symbol of checker.getExportsOfModule(
      checker.getSymbolAtLocation(program.getSourceFile(entryFiles[entry])),
    )) {
      const declarations = declarationsOf(symbol).filter((node) => !isImplementation(node, checker));
      const hasClass = declarations.some(ts.isClassDeclaration);
      for (const node of declarations) {
        // An interface that is merged into a class only adds members to it.
        if (!hasClass || ts.isClassDeclaration(node)) record(node, symbol.name, hasClass || ts.isFunctionLike(node));
        visit(node, symbol.name);
      }
    }
  }
  return found;
}

/** Lists what lacks TSDoc, and the functions and classes that have no `@example` on any of their overloads. */
export function findUndocumented(declarations) {
  const withExample = declarations.filter(({ comment }) => /@example\b[^]*```/.test(comment)).map(({ name }) => name);
  return declarations.flatMap(({ name, file, line, comment, needsExample }) => {
    if (comment.replace(/@[^]*/, '').trim() === '') return `${file}:${line}: ${name} has no TSDoc.`;
    return needsExample && !withExample.includes(name) ? `${file}:${line}: ${name} has no @example with code.` : [];
  });
}
