// Vitest kills its workers, so Node has no chance to write their coverage at exit.
import { takeCoverage } from 'node:v8';
import { afterAll } from 'vitest';

afterAll(() => takeCoverage());
