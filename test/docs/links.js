// Checks the relative links of Markdown pages, and their anchors by GitHub's rules.
import { existsSync, readFileSync } from 'node:fs';

const withoutCodeBlocks = (markdown) => markdown.replace(/^ *(`{3,})[^]*?^ *\1/gm, '');

function anchorsOf(markdown) {
  const anchors = [...markdown.matchAll(/<a id="([^"]+)"/g)].map(([, id]) => id);
  for (const [, heading] of withoutCodeBlocks(markdown).matchAll(/^#+ +(.*)/gm)) {
    const slug = heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-');
    let anchor = slug;
    for (let repeat = 1; anchors.includes(anchor); repeat++) anchor = `${slug}-${repeat}`;
    anchors.push(anchor);
  }
  return anchors;
}

/** Returns the targets of the links, in the page at the URL `page`, that lead to no file or to no heading. */
export function findBrokenLinks(page) {
  const text = withoutCodeBlocks(readFileSync(page, 'utf8')).replace(/`[^`\n]*`/g, '');
  const targets = [...text.matchAll(/\]\(([^)\s]+)|^\[[^\]]+\]: +(\S+)/gm)].map((match) => match[1] ?? match[2]);
  return targets.filter((target) => {
    const url = new URL(target, page);
    if (url.protocol !== 'file:') return false;
    if (!existsSync(url)) return true;
    return url.hash !== '' && !anchorsOf(readFileSync(url, 'utf8')).includes(decodeURIComponent(url.hash.slice(1)));
  });
}
