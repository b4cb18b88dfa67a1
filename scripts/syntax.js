import ts from 'typescript';

/** `node` and everything below it, in source order. */
export function nodesOf(node, found = []) {
  found.push(node);
  ts.forEachChild(node, (child) => void nodesOf(child, found));
  return found;
}

export function parseScript(code) {
  return ts.createSourceFile('script.js', code, ts.ScriptTarget.Latest, true);
}

/** Applies `[start, end, text]` replacements, which must not overlap. */
export function applyEdits(code, edits) {
  let result = '';
  let position = 0;
  for (const [start, end, text] of edits.toSorted((a, b) => a[0] - b[0] || a[1] - b[1])) {
    result += code.slice(position, start) + text;
    position = end;
  }
  return result + code.slice(position);
}
