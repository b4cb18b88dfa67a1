// Moves the declarations beside the CommonJS files, and leaves a re-export beside each ES module. With two copies,
// a stream made in a CommonJS file would not fit the type that an ES module imports: classes have private members.
import { readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';

const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const entryFiles = Object.values(exports).map((conditions) => conditions.import);

for (const name of readdirSync('dist').filter((name) => name.endsWith('.d.ts'))) {
  const script = name.replace(/\.d\.ts$/, '.js');
  renameSync(`dist/${name}`, `dist/cjs/${name}`);
  if (entryFiles.includes(`./dist/${script}`)) writeFileSync(`dist/${name}`, `export * from './cjs/${script}';\n`);
}
