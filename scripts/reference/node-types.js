import { Converter, ReflectionKind } from 'typedoc';

/**
 * A TypeDoc plugin that keeps the namespace of Node's types in parameters. TypeDoc would show `NodeJS.ReadableStream` as
 * `ReadableStream`, which on these pages is a web stream.
 */
export function qualifyNodeTypes(app) {
  app.converter.on(Converter.EVENT_RESOLVE_END, ({ project }) => {
    for (const { type } of project.getReflectionsByKind(ReflectionKind.Parameter)) {
      for (const each of type?.types ?? [type]) {
        const qualified = each?.qualifiedName?.match(/NodeJS\.\w+$/);
        if (qualified) each.name = qualified[0];
      }
    }
  });
}
