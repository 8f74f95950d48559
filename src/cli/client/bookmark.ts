/** Which batch a file was uploaded as. It lies beside the file from before the start until the links are written. */
import { existsSync } from 'node:fs';
import { readFile, rm, writeFile } from 'node:fs/promises';
import { z } from 'zod';
import { messageOf } from '../../common/errors.js';
import { badInput } from './command.js';

const contentSchema = z.object({ batchId: z.string(), digest: z.string() });
type Content = z.output<typeof contentSchema>;

export class Bookmark {
  readonly path: string;

  constructor(file: string) {
    this.path = `${file}.batch.json`;
  }

  async read(): Promise<Content | undefined> {
    if (!existsSync(this.path)) return undefined;
    try {
      return contentSchema.parse(JSON.parse(await readFile(this.path, 'utf8')));
    } catch {
      throw badInput(
        `${this.path} cannot be read. See whether this file's batch has started, then delete it.`,
      );
    }
  }

  /** Fails if there is one, so that of two runs at once only one goes on. */
  async create(content: Content): Promise<void> {
    try {
      await writeFile(this.path, `${JSON.stringify(content)}\n`, { flag: 'wx', mode: 0o600, flush: true });
    } catch (error) {
      throw badInput(`This run paid nothing, as ${this.path} cannot be created: ${messageOf(error)}`);
    }
  }

  async removeFor(batchId: string): Promise<void> {
    if ((await this.read())?.batchId === batchId) await rm(this.path, { force: true });
  }
}
