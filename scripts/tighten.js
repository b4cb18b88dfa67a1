// Rewrites of a bundled ES module that keep its meaning, and make it faster to run or smaller to minify.
import ts from 'typescript';
import { applyEdits, nodesOf, parseScript } from './syntax.js';

export function tighten(code) {
  return [dropRedundantFields, dropInnerClassNames, functionsToArrows, restoreConstants].reduce(
    (text, step) => step(parseScript(text)),
    code,
  );
}

/** A field is undefined without being told so, and needs no declaration if the constructor begins by assigning it. */
function dropRedundantFields(file) {
  const edits = nodesOf(file)
    .filter(ts.isPropertyDeclaration)
    .flatMap((field) => {
      if (field.initializer?.getText() === 'void 0') return [[field.name.end, field.initializer.end, '']];
      return !field.initializer && isAssignedFirst(field) ? [[field.pos, field.end, '']] : [];
    });
  return applyEdits(file.text, edits);
}

function isAssignedFirst({ name, parent, modifiers }) {
  if (!ts.isIdentifier(name) || modifiers) return false;
  for (const statement of parent.members.find(ts.isConstructorDeclaration)?.body.statements ?? []) {
    const text = statement.getText();
    const assigned = text.match(/^this\.([\w$]+) = [\w$]+;$/)?.[1];
    if (assigned === name.text) return true;
    if (assigned === undefined && !text.startsWith('super(')) break;
  }
  return false;
}

/** esbuild gives a class that refers to itself a second name, `_Name`, which only code run during its definition needs. */
function dropInnerClassNames(file) {
  const assigned = assignedNames(file);
  const runsEarly = (member) =>
    ts.isClassStaticBlockDeclaration(member) ||
    (member.name && ts.isComputedPropertyName(member.name)) ||
    (ts.isPropertyDeclaration(member) && ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Static);
  const edits = file.statements
    .flatMap((statement) => statement.declarationList?.declarations ?? [])
    .flatMap(({ name, initializer: type }) => {
      if (!type || !ts.isClassExpression(type) || type.name?.text !== `_${name.text}`) return [];
      const identifiers = nodesOf(type).filter(ts.isIdentifier);
      const uses = identifiers.filter(({ text }) => text === type.name.text);
      const isAmbiguous =
        identifiers.some(({ text }) => text === name.text) ||
        uses.some((node) => node !== type.name && node.parent.name === node);
      if (isAmbiguous || assigned.has(name.text) || type.members.some(runsEarly)) return [];
      return uses.map((node) => [node.getStart(), node.end, node === type.name ? '' : name.text]);
    });
  return applyEdits(file.text, edits);
}

/** They move to the top of the file, where they are as early as hoisting made them. */
function functionsToArrows(file) {
  const assigned = assignedNames(file);
  const needsFunction = (node) =>
    node.kind === ts.SyntaxKind.ThisKeyword ||
    ts.isMetaProperty(node) ||
    (ts.isIdentifier(node) && node.text === 'arguments');
  const functions = file.statements
    .filter(ts.isFunctionDeclaration)
    .filter(
      (node) =>
        !node.asteriskToken && !node.modifiers && !assigned.has(node.name.text) && !nodesOf(node).some(needsFunction),
    );
  const arrows = functions.map(
    ({ name, body }) => `var ${name.text} = ${file.text.slice(name.end, body.pos)} => ${body.getText()};\n`,
  );
  const top = file.statements.find((node) => !ts.isImportDeclaration(node))?.pos ?? 0;
  return applyEdits(file.text, [
    [top, top, `\n${arrows.join('')}`],
    ...functions.map((node) => [node.getStart(), node.end, '']),
  ]);
}

/** esbuild turns every top-level `const` and `class` into `var`, which V8 has to load and check at each use. */
function restoreConstants(file) {
  const assigned = assignedNames(file);
  const isConstant = ({ name, initializer }) => {
    const names = nodesOf(name)
      .filter(ts.isIdentifier)
      .map(({ text }) => text);
    // An enum is made by a call that reads the variable before it has a value.
    const read = (initializer?.arguments ?? []).flatMap((node) => nodesOf(node)).map(({ text }) => text);
    return initializer && !names.some((text) => assigned.has(text) || read.includes(text));
  };
  const edits = file.statements
    .filter((node) => node.getText().startsWith('var ') && node.declarationList.declarations.every(isConstant))
    .map((node) => [node.getStart(), node.getStart() + 'var'.length, 'const']);
  return applyEdits(file.text, edits);
}

function assignedNames(file) {
  return new Set(
    nodesOf(file)
      .filter((node) => ts.isIdentifier(node) && ts.isAssignmentTarget(node))
      .map(({ text }) => text),
  );
}
