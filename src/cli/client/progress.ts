import { tell } from './command.js';

const BAR_WIDTH = 30;
/** A log gets a line for each tenth, in place of a bar that is drawn over. */
const LOGGED_STEPS = 10;

export class Progress {
  private loggedStep = -1;
  private obstacle: string | undefined;

  constructor(private readonly label: string) {}

  show(done: number, total: number, obstacle: string | undefined): void {
    if (obstacle !== undefined && obstacle !== this.obstacle) {
      this.end();
      tell(`Waiting, because ${obstacle}.`);
    }
    this.obstacle = obstacle;
    const share = total === 0 ? 1 : done / total;
    const bar = '#'.repeat(Math.floor(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '-');
    const line = `[${bar}] ${done} of ${total} ${this.label}`;
    const step = Math.floor(share * LOGGED_STEPS);
    if (process.stderr.isTTY) process.stderr.write(`\r${line}`);
    else if (step > this.loggedStep) tell(line);
    this.loggedStep = step;
  }

  end(): void {
    if (process.stderr.isTTY) process.stderr.write('\n');
  }
}
