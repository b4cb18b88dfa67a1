import { relative, sep } from 'node:path';
import ts from 'typescript';
import { nodesOf } from '../syntax.js';
import { publicTypesOf, sourcesOf } from './program.js';

/** The folders whose interfaces describe only objects of our own making. */
const INNER_LAYERS = /^src\/(base|engine)\//;

/**
 * Finds the properties that only this package can see. Each place that names a property is one of three kinds:
 *
 * - internal: it resolves to members of classes in src/ or interfaces of the inner layers, none of them exported;
 * - kept: it resolves to other declarations, such as the platform's or an adapter's, which the compiler can tell apart;
 * - doubtful: all else, such as a public member, an access on `any`, a spread or a string.
 *
 * The internal places of a name are renamed if it has no doubtful one, and if the package itself defines the property.
 * @returns A Map from each such name to its internal identifiers.
 */
export function findInternalNames(program, entries) {
  const checker = program.getTypeChecker();
  const exported = publicTypesOf(program, entries);
  const places = new Map();
  const [doubtful, kept, defined] = [new Set(), new Set(), new Set()];

  const declarationsIn = (type, name) =>
    (type.isUnion() ? type.types : [type]).flatMap(
      (part) => checker.getApparentType(part).getProperty(name)?.declarations ?? [],
    );

  function kindOfAll(declarations) {
    const kinds = new Set(declarations.map(kindOf));
    return kinds.size === 1 ? [...kinds][0] : 'doubtful';
  }

  /** A subclass of `Error` or of a Node stream shares its objects with code whose properties we cannot list. */
  function extendsForeign(type) {
    if (!type.isClassOrInterface() || type.symbol.declarations[0].getSourceFile().isDeclarationFile) return true;
    return checker.getBaseTypes(type).some((base) => extendsForeign(base.target ?? base));
  }

  function kindOf(member) {
    const file = member.getSourceFile();
    if (file.isDeclarationFile) return 'kept';
    const path = relative(program.getCurrentDirectory(), file.fileName).replaceAll(sep, '/');
    const owner = ownerOf(member);
    if (exported.has(owner)) return 'doubtful';
    if (ts.isInterfaceDeclaration(owner)) return INNER_LAYERS.test(path) ? 'internal' : 'kept';
    if (ts.isObjectLiteralExpression(owner)) {
      const wanted = checker.getContextualType(owner);
      if (wanted === undefined) return 'kept';
      if (wanted.flags & ts.TypeFlags.NonPrimitive) return 'kept';
      const declarations = declarationsIn(wanted, member.name.text);
      return declarations.some((node) => ts.isObjectLiteralExpression(node.parent)) ? 'kept' : kindOfAll(declarations);
    }
    if (!ts.isClassLike(owner)) return 'kept';
    const inherited = (owner.heritageClauses ?? [])
      .flatMap((clause) => clause.types)
      .flatMap((base) => declarationsIn(checker.getTypeAtLocation(base), member.name.text));
    const kind = inherited.length > 0 ? kindOfAll(inherited) : path.startsWith('src/') ? 'internal' : 'kept';
    return kind === 'internal' && extendsForeign(checker.getDeclaredTypeOfSymbol(owner.symbol)) ? 'doubtful' : kind;
  }

  function record(identifier, declarations) {
    const name = identifier.text;
    const kind = kindOfAll(declarations);
    if (kind === 'internal') places.set(name, [...(places.get(name) ?? []), identifier]);
    else (kind === 'kept' ? kept : doubtful).add(name);
  }

  for (const node of sourcesOf(program).flatMap((file) => nodesOf(file))) {
    if (ts.isStringLiteralLike(node)) {
      doubtful.add(node.text);
    } else if (ts.isSpreadAssignment(node)) {
      for (const { name } of checker.getTypeAtLocation(node.expression).getProperties()) doubtful.add(name);
    } else if (ts.isPropertyAccessExpression(node) && ts.isIdentifier(node.name)) {
      record(node.name, declarationsIn(checker.getTypeAtLocation(node.expression), node.name.text));
    } else if (ts.isBindingElement(node) && ts.isObjectBindingPattern(node.parent)) {
      const key = node.propertyName ?? node.name;
      if (ts.isIdentifier(key)) record(key, declarationsIn(checker.getTypeAtLocation(node.parent), key.text));
    } else if (isMember(node) && node.name && ts.isIdentifier(node.name)) {
      record(node.name, [node]);
      if (!ts.isInterfaceDeclaration(node.parent) && kindOf(node) === 'internal') defined.add(node.name.text);
    }
  }

  // An optional name that other objects have too may be read from one of them.
  const isSafe = (name, identifiers) =>
    defined.has(name) && !doubtful.has(name) && !(kept.has(name) && identifiers.some(isOptional));
  return new Map([...places].filter(([name, identifiers]) => isSafe(name, identifiers)));
}

export function isMember(node) {
  return (
    ts.isClassElement(node) || ts.isTypeElement(node) || ts.isObjectLiteralElement(node) || isParameterProperty(node)
  );
}

export function isParameterProperty(node) {
  return ts.isParameterPropertyDeclaration(node, node.parent);
}

/** Whether `identifier` declares a property that an object of its type may lack. */
export function isOptional({ parent }) {
  return isMember(parent) && parent.questionToken !== undefined;
}

export function ownerOf(member) {
  return isParameterProperty(member) ? member.parent.parent : member.parent;
}
