import ts from 'typescript';
import { isMember, isOptional, ownerOf } from './find.js';

// Minifiers name variables by the most frequent letters too, and sharing their choice compresses best.
const LETTERS = [...'ertisnoahlcudfpwbmgyvkSRqETBCOAjxIWFPDLNUMVYQzGHJKXZ'];
const SHORT_NAMES = [...LETTERS, ...LETTERS.flatMap((first) => LETTERS.map((second) => `${first}_${second}`))];

/**
 * Gives each name the first short one that none of its rivals has. Two names are rivals if one object can hold both:
 * they are declared in one class hierarchy, interface or literal. An optional name is a rival of all, since any object
 * may be asked for it. Reusing a few letters saves half as much again as making every name unique.
 */
export function assignShortNames(program, places, taken) {
  const checker = program.getTypeChecker();
  const families = new Map();

  function rootsOf(type) {
    const bases = type.isClassOrInterface() ? checker.getBaseTypes(type) : [];
    return bases.length === 0 ? [type] : bases.flatMap((base) => rootsOf(base.target ?? base));
  }

  for (const [name, identifiers] of places) {
    const members = identifiers.map(({ parent }) => parent).filter(isMember);
    const owners = members.map(ownerOf);
    const roots = owners.flatMap((owner) =>
      ts.isObjectLiteralExpression(owner) ? [owner] : rootsOf(checker.getDeclaredTypeOfSymbol(owner.symbol)),
    );
    families.set(name, identifiers.some(isOptional) ? 'all' : new Set(roots));
  }

  const areRivals = (a, b) => a === 'all' || b === 'all' || [...a].some((root) => b.has(root));
  const assigned = new Map();
  for (const name of [...places.keys()].sort((a, b) => places.get(b).length - places.get(a).length)) {
    const rivals = [...assigned.keys()].filter((other) => areRivals(families.get(name), families.get(other)));
    const used = new Set(rivals.map((rival) => assigned.get(rival)));
    assigned.set(
      name,
      SHORT_NAMES.find((short) => !used.has(short) && !taken.has(short)),
    );
  }
  return assigned;
}
