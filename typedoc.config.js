// The reference in docs/api/, which `npm run docs:api` generates from the built declarations.
import { Converter, ReflectionKind } from 'typedoc';

/** A page takes the name of its entry's file, and `index` would look like a table of contents. */
function nameStandardPage(app) {
  app.converter.on(Converter.EVENT_RESOLVE_BEGIN, ({ project }) => {
    project.getChildByName('index').name = 'standard';
  });
}

/** An override without TSDoc of its own would be shown with the text that Node's types have for the method. */
function hideUndocumentedOverrides(app) {
  const hasOwnText = ({ comment }) => comment !== undefined && !comment.inheritedFromParentDeclaration;
  app.converter.on(Converter.EVENT_RESOLVE_BEGIN, ({ project }) => {
    for (const method of project.getReflectionsByKind(ReflectionKind.Method)) {
      if (method.overwrites && !method.signatures.some(hasOwnText)) project.removeReflection(method);
    }
  });
}

export default {
  entryPoints: ['index', 'bytes', 'node', 'native'].map((name) => `dist/cjs/${name}.d.ts`),
  tsconfig: 'scripts/tsconfig.reference.json',
  plugin: ['typedoc-plugin-markdown', 'typedoc-plugin-missing-exports', nameStandardPage, hideUndocumentedOverrides],
  out: 'docs/api',
  readme: 'none',
  router: 'module',
  flattenOutputFiles: true,
  logLevel: 'Warn',
  treatWarningsAsErrors: true,
  pageTitleTemplates: { module: ({ name }) => (name === 'standard' ? 'byob-streams' : `byob-streams/${name}`) },
  internalModule: 'Not exported',
  groupOrder: ['Functions', 'Classes', 'Interfaces', 'Type Aliases', 'Constructors', 'Properties', 'Accessors', '*'],
  sort: ['source-order'],
  sortEntryPoints: false,
  disableSources: true,
  excludeExternals: true,
  hidePageHeader: true,
  hideBreadcrumbs: true,
  useCodeBlocks: true,
  expandParameters: true,
  parametersFormat: 'table',
  interfacePropertiesFormat: 'table',
  classPropertiesFormat: 'table',
  typeDeclarationFormat: 'table',
  tableColumnSettings: { hideInherited: true, hideOverrides: true },
};
