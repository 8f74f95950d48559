import type { Command } from 'commander';
import { Api } from './client/api.js';
import { clientCommand, type ClientFlags, reporting } from './client/command.js';
import { connectionOf } from './client/connection.js';
import { callSubject } from './client/subject.js';

export function register(program: Command): void {
  clientCommand(program, 'cancel <id>')
    .description('return the unclaimed money of a payout or a batch now, or discard a draft')
    .action(
      reporting<ClientFlags>(async (id, flags) =>
        callSubject(new Api(await connectionOf(flags)), id, 'cancel'),
      ),
    );
}
