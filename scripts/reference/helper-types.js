// Some types stand in signatures without being exported. typedoc-plugin-missing-exports adds them to the entry's page.
import { Comment, CommentTag, Converter, ReferenceType, ReflectionKind, UnknownType } from 'typedoc';

export const HELPER_TYPES = 'Types in signatures';

/** These serve the compiler. What they add is shown as members of the types that extend them. */
const isPlumbing = (name) => /^(SourceCallbacks|BufferOutput|(Async)?DisposeKey|Lockable)$/.test(name);

/** The constructor of a reader or a writer names its stream by a small interface, which avoids a cycle of imports. */
function nameLockedStreams(project) {
  for (const parameter of project.getReflectionsByKind(ReflectionKind.Parameter)) {
    if (parameter.type?.name !== 'Lockable') continue;
    const name = parameter.getFullName().includes('Writer') ? 'WritableStream' : 'ReadableStream';
    const stream = project.getReflectionsByKind(ReflectionKind.Class).find((each) => each.name === name);
    const { typeArguments } = parameter.type;
    parameter.type = Object.assign(ReferenceType.createResolvedReference(name, stream, project), { typeArguments });
  }
}

/** ByteReader narrows the type of its source only so that the compiler refuses a stream of other chunks. */
function nameReaderSource(project) {
  const { parameters } = project.getChildByName('bytes.ByteReader.constructor').signatures[0];
  parameters[0].type = project.getChildByName('bytes.toByteStream').signatures[0].parameters[0].type;
}

/** A type that `using` accepts extends `Record<DisposeKey, …>`, which compiles where the symbol is not known too. */
function nameDisposeSymbols(project) {
  const symbols = { DisposeKey: 'typeof Symbol.dispose', AsyncDisposeKey: 'typeof Symbol.asyncDispose' };
  for (const { extendedTypes = [] } of project.getReflectionsByKind(ReflectionKind.ClassOrInterface)) {
    for (const base of extendedTypes) {
      base.typeArguments &&= base.typeArguments.map((type) =>
        symbols[type.name] ? new UnknownType(symbols[type.name]) : type,
      );
    }
  }
}

/**
 * A member that comes from a type that is not shown appears as its class's own. So does each constructor: TypeDoc takes
 * those of a class that is merged with an interface for those of the interface's base.
 */
function hideInheritance(project) {
  const isHidden = (type) => isPlumbing(type?.name?.split('.')[0]);
  for (const each of Object.values(project.reflections)) {
    const isConstructor = each.kindOf(ReflectionKind.Constructor | ReflectionKind.ConstructorSignature);
    if (isConstructor || isHidden(each.inheritedFrom)) each.inheritedFrom = undefined;
    if (isConstructor || isHidden(each.overwrites)) each.overwrites = undefined;
    if (each.extendedTypes?.every(isHidden)) each.extendedTypes = undefined;
  }
}

/** A TypeDoc plugin that moves those types to a section at the end of the page, or leaves them out. */
export function tidyHelperTypes(app) {
  const exported = new Set();
  const onResolveBegin = (listener, priority) => app.converter.on(Converter.EVENT_RESOLVE_BEGIN, listener, priority);
  const membersOf = (project) => project.children.flatMap(({ children }) => children);

  // The priorities put these two before and after typedoc-plugin-missing-exports.
  onResolveBegin(({ project }) => membersOf(project).forEach((member) => exported.add(member)), Infinity);
  onResolveBegin(({ project }) => {
    nameLockedStreams(project);
    nameReaderSource(project);
    nameDisposeSymbols(project);
    for (const helper of membersOf(project).filter((member) => !exported.has(member))) {
      // An option type needs no section, since its members are listed under each function that takes it.
      if (isPlumbing(helper.name) || helper.name.endsWith('Options')) {
        project.removeReflection(helper);
      } else {
        helper.comment ??= new Comment();
        helper.comment.blockTags.push(new CommentTag('@group', [{ kind: 'text', text: HELPER_TYPES }]));
      }
    }
  }, 0);
  app.converter.on(Converter.EVENT_RESOLVE_END, ({ project }) => hideInheritance(project));
}
