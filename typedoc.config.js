// The reference in docs/api/, which `npm run docs:api` generates from the built declarations.
import { Converter, ReflectionKind } from 'typedoc';
import { entries } from './scripts/entries.js';
import { addContents } from './scripts/reference/contents.js';
import { HELPER_TYPES, tidyHelperTypes } from './scripts/reference/helper-types.js';
import { qualifyNodeTypes } from './scripts/reference/node-types.js';
import { listOptions } from './scripts/reference/options.js';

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
  // The polyfill exports nothing.
  entryPoints: entries.filter(({ name }) => name !== 'polyfill').map(({ name }) => `dist/cjs/${name}.d.ts`),
  tsconfig: 'scripts/tsconfig.reference.json',
  plugin: [
    'typedoc-plugin-markdown',
    'typedoc-plugin-missing-exports',
    nameStandardPage,
    hideUndocumentedOverrides,
    listOptions,
    tidyHelperTypes,
    qualifyNodeTypes,
    addContents,
  ],
  out: 'docs/api',
  readme: 'none',
  router: 'module',
  flattenOutputFiles: true,
  logLevel: 'Warn',
  treatWarningsAsErrors: true,
  pageTitleTemplates: { module: ({ name }) => (name === 'standard' ? 'byob-streams' : `byob-streams/${name}`) },
  placeInternalsInOwningModule: true,
  groupOrder: [
    'Functions',
    'Classes',
    'Interfaces',
    'Type Aliases',
    'Constructors',
    'Properties',
    'Accessors',
    '*',
    HELPER_TYPES,
  ],
  sort: ['source-order'],
  sortEntryPoints: false,
  disableSources: true,
  excludeExternals: true,
  hidePageHeader: true,
  hideBreadcrumbs: true,
  useCodeBlocks: true,
  expandParameters: true,
  expandObjects: true,
  parametersFormat: 'table',
  interfacePropertiesFormat: 'table',
  classPropertiesFormat: 'table',
  typeDeclarationFormat: 'table',
  tableColumnSettings: { hideInherited: true, hideOverrides: true },
};
