import { readFileSync } from 'node:fs';
import Sequencer from '@jest/test-sequencer';

const isEndToEnd = ({ path }) => /World|chaos|runCommand|site/.test(readFileSync(path, 'utf8'));

/** The long files first, so that none of them runs alone at the end. A fresh clone has no timings to go by. */
export default class extends Sequencer {
  sort(tests) {
    return super.sort(tests).toSorted((a, b) => isEndToEnd(b) - isEndToEnd(a));
  }
}
