// Shortens the names of internal properties, which no user's minifier may do. It takes two steps: `planShortNames` marks
// them in the TypeScript sources, and `applyShortNames` replaces the marked names in the bundled JavaScript.
import { resolve } from 'node:path';
import { transform } from 'esbuild';
import ts from 'typescript';
import { applyEdits, nodesOf, parseScript } from '../syntax.js';
import { assignShortNames } from './assign.js';
import { findInternalNames, isMember, isParameterProperty, ownerOf } from './find.js';
import { createCompiler, sourcesOf } from './program.js';

const MARK = '$';
const MARKED = /\$$/;

/**
 * Returns the marked text of each source file, and the short name for each marked one.
 * Throws if the marked program does not compile, which shows that a renamed property meets one that keeps its name.
 */
export function planShortNames(folder, entries) {
  const compile = createCompiler(folder);
  const program = compile();
  const files = sourcesOf(program);
  const places = findInternalNames(
    program,
    entries.map((entry) => resolve(folder, entry)),
  );
  const keys = new Set([...places.values()].flat());
  const sources = new Map(files.map((file) => [file.fileName, mark(file, keys, program.getTypeChecker())]));

  const marked = compile(sources);
  const errors = sourcesOf(marked).flatMap((file) => marked.getSemanticDiagnostics(file));
  if (errors.length > 0) {
    const report = ts.formatDiagnostics(errors, ts.createCompilerHost({}));
    throw new Error(`The sources do not compile once internal properties end in "${MARK}":\n${report}`);
  }

  const taken = new Set(
    files.flatMap((file) => nodesOf(file).filter(ts.isPropertyAccessExpression)).map(({ name }) => name.text),
  );
  const names = [...assignShortNames(program, places, taken)].map(([name, short]) => [name + MARK, short]);
  return { sources, names: Object.fromEntries(names) };
}

function mark(file, keys, checker) {
  // A parameter that declares a property is a variable as well.
  const markIfParameter = (text, symbol) => {
    const declaration = symbol?.valueDeclaration;
    return declaration && isParameterProperty(declaration) && keys.has(declaration.name) ? text + MARK : text;
  };
  const edits = nodesOf(file)
    .filter(ts.isIdentifier)
    .map((node) => {
      const { parent, text } = node;
      let result = keys.has(node) ? text + MARK : text;
      if (ts.isShorthandPropertyAssignment(parent) && parent.name === node) {
        const variable = markIfParameter(text, checker.getShorthandAssignmentValueSymbol(parent));
        if (variable !== result) result += `: ${variable}`;
      } else if (keys.has(node)) {
        if (ts.isBindingElement(parent) && parent.name === node) result += `: ${text}`;
      } else if (ts.findAncestor(node, ts.isConstructorDeclaration)) {
        result = markIfParameter(text, checker.getSymbolAtLocation(node));
      }
      return [node.getStart(), node.end, result];
    });
  return applyEdits(file.text, [...edits, ...retireNames(file, keys)]);
}

/**
 * Leaves each old name in its type, as a property that nothing fits. Without it the compiler would let a renamed object
 * pass for one whose property of that name is optional, such as the options of a Node stream.
 */
function retireNames(file, keys) {
  return nodesOf(file)
    .filter((node) => ts.isClassLike(node) || ts.isInterfaceDeclaration(node))
    .map((owner) => {
      const members = nodesOf(owner).filter((node) => isMember(node) && keys.has(node.name) && ownerOf(node) === owner);
      const declarations = members.map((member) => {
        const isStatic = ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Static;
        const modifiers = ts.isClassLike(owner) ? `declare ${isStatic ? 'static ' : ''}` : '';
        return `${modifiers}${member.name.text}?: 'renamed by the build' | undefined;`;
      });
      return [owner.members.pos, owner.members.pos, [...new Set(declarations)].join(' ')];
    });
}

// The calls are marked as pure, so stack traces show the long names until a bundler drops them with all other names.
const NAME_METHODS = `function nameMethods(type, names) {
  for (const key in names) {
    const own = Object.getOwnPropertyDescriptor(type.prototype, key) ?? Object.getOwnPropertyDescriptor(type, key);
    Object.defineProperty(own.value ?? own.get ?? own.set, "name", { value: names[key] });
  }
}
`;

export async function applyShortNames(code, names) {
  const edits = parseScript(code).statements.flatMap((statement) => {
    const { name, initializer } = statement.declarationList?.declarations[0] ?? {};
    if (!initializer || !ts.isClassExpression(initializer)) return [];
    const table = initializer.members
      .filter((member) => member.body && Object.hasOwn(names, member.name?.text))
      .map((member) => `${member.name.text}: "${member.name.text.replace(MARKED, '')}"`);
    const call = `\n/* @__PURE__ */ nameMethods(${name.text}, { ${table.join(', ')} });`;
    return table.length > 0 ? [[statement.end, statement.end, call]] : [];
  });
  const named = applyEdits(code, edits) + (edits.length > 0 ? NAME_METHODS : '');
  const mangleProps = new RegExp(`^(${Object.keys(names).join('|').replaceAll(MARK, '\\$')})$`);
  return (await transform(named, { mangleProps, mangleCache: names })).code;
}
