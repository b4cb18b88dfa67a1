import { Comment, CommentTag, Converter, TypeScript as ts } from 'typedoc';

/** The heading under which the members of a parameter are listed, by the parameter's name. */
function headingFor(name) {
  if (/^(options|init|prefix)$/.test(name)) return '@options';
  if (/strategy$/i.test(name)) return '@strategy';
  if (/^(underlying(Source|Sink)|transformer)$/.test(name)) return '@callbacks';
  return undefined;
}

const isOurs = (node) => !node.getSourceFile().fileName.includes('/node_modules/');
const inCell = (text) => text.replace(/\s+/g, ' ').replaceAll('|', '\\|');

function rowOf(member, declaration, checker) {
  const name = member.name + (member.flags & ts.SymbolFlags.Optional ? '?' : '');
  const type = checker
    .typeToString(checker.getTypeOfSymbol(member), undefined, ts.TypeFormatFlags.NoTruncation)
    .replace(/^\((.*)\) \| undefined$/, '$1')
    .replace(/ \| undefined$/, '');
  const text = ts.displayPartsToString(checker.getSymbolAtLocation(declaration.name).getDocumentationComment(checker));
  return `| \`${name}\` | \`${inCell(type)}\` | ${inCell(text)} |`;
}

/** A table of the members that this package declares, and the names of Node's types that declare the others. */
function describeMembers(type, checker) {
  const rows = new Set();
  const nodeTypes = new Set();
  const given = checker.getNonNullableType(type);
  for (const each of given.isUnion() ? given.types : [given]) {
    if (!(each.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection))) continue;
    for (const member of each.getProperties()) {
      const declaration = member.declarations?.find(isOurs);
      if (declaration) rows.add(rowOf(member, declaration, checker));
      else if (member.declarations?.[0].parent.name) nodeTypes.add(`\`${member.declarations[0].parent.name.text}\``);
    }
  }
  const table = rows.size > 0 && ['| Name | Type | Description |', '| --- | --- | --- |', ...rows].join('\n');
  const others = nodeTypes.size > 0 && `Node's own options come from its types ${[...nodeTypes].join(', ')}.`;
  return [table, others].filter(Boolean).join('\n\n');
}

/** A TypeDoc plugin that lists each option under the function that takes it. */
export function listOptions(app) {
  const tables = new Map();
  app.converter.on(Converter.EVENT_CREATE_SIGNATURE, ({ checker }, reflection, _declaration, signature) => {
    const byHeading = new Map();
    for (const parameter of signature?.parameters ?? []) {
      const heading = headingFor(parameter.name);
      // TypeDoc itself lists the members of a type that is written out in the signature.
      const written = parameter.valueDeclaration?.type;
      if (!heading || (written && ts.isTypeLiteralNode(written))) continue;
      const text = describeMembers(checker.getTypeOfSymbol(parameter), checker);
      if (text) byHeading.set(heading, text);
    }
    tables.set(reflection, byHeading);
  });

  // By now, a signature without a comment of its own has been given that of its function.
  app.converter.on(Converter.EVENT_RESOLVE_END, () => {
    for (const [reflection, byHeading] of tables) {
      if (byHeading.size === 0) continue;
      const tags = [...byHeading].map(([heading, text]) => new CommentTag(heading, [{ kind: 'text', text }]));
      reflection.comment = reflection.comment?.clone() ?? new Comment();
      reflection.comment.blockTags.unshift(...tags);
    }
  });
}
