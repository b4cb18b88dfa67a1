import { ReflectionKind } from 'typedoc';
import { MarkdownPageEvent } from 'typedoc-plugin-markdown';

/** A TypeDoc plugin that starts each entry's page with links to all that is on it. */
export function addContents(app) {
  app.renderer.on(MarkdownPageEvent.END, (page) => {
    if (!page.model.kindOf(ReflectionKind.Module)) return;
    const linkTo = (reflection) => `[\`${reflection.name}\`](#${app.renderer.router.getAnchor(reflection)})`;
    const methodsOf = ({ children = [] }) => children.filter((child) => child.kindOf(ReflectionKind.Method));

    const lines = page.model.groups.flatMap((group) => {
      const { title } = group;
      const children = group.children.toSorted((a, b) => a.name.localeCompare(b.name, 'en'));
      if (title !== 'Classes') return `- **${title}:** ${children.map(linkTo).join(', ')}`;
      const classes = children.map((each) => [linkTo(each), methodsOf(each).map(linkTo).join(', ')].filter(Boolean));
      return [`- **${title}:**`, ...classes.map((parts) => `  - ${parts.join(': ')}`)];
    });
    page.contents = page.contents.replace(/^(?=## )/m, () => `## Contents\n\n${lines.join('\n')}\n\n`);
  });
}
