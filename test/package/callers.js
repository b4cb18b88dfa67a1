// Turns the declarations of a release into a program that makes every call that they allow, on today's package.
// If that program compiles, no released export has gone or changed in a way that breaks its users.
import ts from 'typescript';

const hasModifier = (node, flags) => (ts.getCombinedModifierFlags(node) & flags) !== 0;
const textOf = (nodes = []) => nodes.map((node) => node.getText());
const inAngles = (texts) => (texts.length > 0 ? `<${texts}>` : '');
const withArguments = ({ name, typeParameters = [] }) =>
  name.text + inAngles(typeParameters.map((each) => each.name.text));

/** A function with the parameters and the result of `signature`, which passes its arguments on to `callee`. */
function callerOf(signature, callee, { owner, result = signature.type.getText() } = {}) {
  // Defaults are left out, since the method's parameters may not follow one.
  const typeParameters = [...(owner?.typeParameters ?? []), ...(signature.typeParameters ?? [])].map(
    ({ name, constraint }) => `${name.text} extends ${constraint?.getText() ?? 'unknown'}`,
  );
  const parameters = [...(owner ? [`self: ${withArguments(owner)}`] : []), ...textOf(signature.parameters)];
  const args = signature.parameters.map(({ name, dotDotDotToken }) => (dotDotDotToken ? '...' : '') + name.text);
  const typeArguments = inAngles((signature.typeParameters ?? []).map(({ name }) => name.text));
  return `(${inAngles(typeParameters)}(${parameters}): ${result === 'this' ? 'typeof self' : result} => ${callee}${typeArguments}(${args}));`;
}

function usesOfMember(member, owner) {
  if (hasModifier(member, ts.ModifierFlags.NonPublicAccessibilityModifier)) return [];
  if (ts.isConstructorDeclaration(member)) {
    return callerOf(member, `new ${withArguments(owner)}`, { owner, result: withArguments(owner) });
  }
  if (ts.isPrivateIdentifier(member.name) || member.name.getText() === '[brand]') return [];
  const object = hasModifier(member, ts.ModifierFlags.Static) ? owner.name.text : 'self';
  const access = object + (ts.isIdentifier(member.name) ? '.' : '') + member.name.getText();
  if (ts.isMethodDeclaration(member) || ts.isMethodSignature(member))
    return callerOf(member, access, object === 'self' ? { owner } : {});
  const typeParameters = inAngles(textOf(owner.typeParameters));
  return `(${typeParameters}(self: ${withArguments(owner)}): ${member.type.getText()} => ${access});`;
}

/** A base class that is not exported has no name for users, so its members count as those of the class that extends it. */
function usesOfClass(node, hiddenClasses) {
  const self = `${inAngles(textOf(node.typeParameters))}(self: ${withArguments(node)})`;
  const bases = (node.heritageClauses ?? []).flatMap(({ types }) => textOf(types));
  const inherited = bases
    .flatMap((base) => hiddenClasses.get(base)?.members ?? [])
    .filter((member) => !ts.isConstructorDeclaration(member));
  return [
    ...bases.filter((base) => !hiddenClasses.has(base)).map((base) => `(${self}: ${base} => self);`),
    ...[...inherited, ...node.members].flatMap((member) => usesOfMember(member, node)),
  ];
}

/** A class may also be declared as a constant, whose type is an interface with the constructors and static methods. */
function usesOfConstant({ name, type }, source) {
  const { members } = source.statements.find((node) => node.name?.text === type.getText());
  return members.flatMap((member) => {
    if (ts.isConstructSignatureDeclaration(member)) return callerOf(member, `new ${name.text}`);
    const access = `${name.text}.${member.name.getText()}`;
    return ts.isMethodSignature(member) ? callerOf(member, access) : `((): ${member.type.getText()} => ${access});`;
  });
}

/** Assignability lets an optional member disappear, so the keys are compared as well. */
function keysOf(node) {
  const type = withArguments(node);
  return `(${inAngles(textOf(node.typeParameters))}(key: keyof ${type}): keyof today.${type} => key);`;
}

/** A program may also use a value of one of our interfaces, such as a source of its own that it wraps. */
function usesOfInterface(node) {
  if (!ts.isInterfaceDeclaration(node)) return [];
  const type = withArguments(node);
  const self = `${inAngles(textOf(node.typeParameters))}(self: today.${type})`;
  return node.members
    .filter(({ name }) => name && ts.isIdentifier(name))
    .map(({ name }) => `(${self}: ${type}['${name.text}'] => self.${name.text});`);
}

const parse = (name, text) => ts.createSourceFile(name, text, ts.ScriptTarget.Latest, true);

const exportsOf = (source) =>
  source.statements
    .filter(ts.isExportDeclaration)
    .flatMap(({ exportClause }) => exportClause.elements.map(({ name }) => name.text));

/**
 * The released option types and interfaces stay as they were, so the calls pass what a user passed then. The classes
 * and functions become today's.
 */
function rewrite(source, publicNames) {
  const namesOf = (isKind) =>
    source.statements
      .filter(isKind)
      .map(({ name }) => name.text)
      .filter((name) => publicNames.has(name));
  const hiddenClasses = new Map(
    source.statements
      .filter((node) => ts.isClassDeclaration(node) && !publicNames.has(node.name.text))
      .map((node) => [node.name.text, node]),
  );
  const constantOf = (node) => node.declarationList?.declarations.find(({ name }) => publicNames.has(name.text));
  const constants = source.statements.flatMap((node) => constantOf(node)?.name.text ?? []);
  const values = new Set([...namesOf(ts.isClassDeclaration), ...namesOf(ts.isFunctionDeclaration), ...constants]);
  const lines = source.statements.flatMap((node) => {
    if (constantOf(node)) return usesOfConstant(constantOf(node), source);
    if (ts.isFunctionDeclaration(node)) return callerOf(node, node.name.text);
    if (values.has(node.name?.text)) return usesOfClass(node, hiddenClasses);
    return publicNames.has(node.name?.text) ? [node.getText(), keysOf(node), ...usesOfInterface(node)] : node.getText();
  });
  return ["import * as today from './today.js';", `import { ${[...values]} } from './today.js';`, ...lines]
    .map((line) => line.replace(/\s+/g, ' '))
    .join('\n');
}

/**
 * Takes the text of each `.d.ts` file by its name without the extension, and the name under which each entry among
 * them is imported. Returns the text of each TypeScript file of the program, with one statement on each line.
 */
export function writeCallers(declarations, entries) {
  const sources = Object.fromEntries(Object.entries(declarations).map(([name, text]) => [name, parse(name, text)]));
  const exported = Object.entries(entries).flatMap(([file, entry]) =>
    exportsOf(sources[file]).map((name) => ({ name, entry })),
  );
  const publicNames = new Set(exported.map(({ name }) => name));
  return {
    'today.ts': exported.map(({ name, entry }) => `export { ${name} } from '${entry}';`).join('\n'),
    ...Object.fromEntries(Object.entries(sources).map(([name, file]) => [`${name}.ts`, rewrite(file, publicNames)])),
  };
}
