import { randomUUID } from 'node:crypto';
import { addSeconds, type Clock } from '../common/clock.js';
import type { Cipher } from '../common/encryption.js';
import { invalidField, Refusal } from '../common/errors.js';
import { isUuid } from '../common/validation.js';
import { type Database, query, type Transaction } from '../database/connection.js';
import { manages } from './ownership.js';
import type { Customer } from './store.js';

export const MEGABYTE = 1024 ** 2;
const UNATTACHED_SECONDS = 86_400;
const MAX_FILES_PER_SUBJECT = 100;
const MEDIA_TYPE = /^[\w.+-]{1,64}\/[\w.+-]{1,128}$/;

export interface FileInfo {
  id: string;
  subject: string;
  customerId: string | null;
  contentType: string;
  size: number;
  /** `null` once it is attached to a customer. */
  expiresAt: Date | null;
}

export interface FileContent {
  contentType: string;
  bytes: Buffer;
}

/** Whoever writes must hold the subject's lock. */
export interface Files {
  /** Stores a file that expires unless it is attached. */
  add(trx: Transaction, subject: string, content: FileContent): Promise<FileInfo>;
  /** Moves a file to a customer; `false` if it is gone or another customer's. */
  attach(trx: Transaction, id: string, customer: Customer): Promise<boolean>;
  remove(connection: Database, ids: readonly string[]): Promise<void>;
  /** Returns how many there were. */
  removeUnattached(trx: Transaction, subject: string): Promise<number>;
  /** Call it after the writes, so that a replaced file does not count. */
  checkQuota(trx: Transaction, subject: string): Promise<void>;
  /** `null` unless the caller manages it. */
  find(caller: string, id: string): Promise<FileInfo | null>;
  ofCustomer(customerId: string): Promise<FileInfo[]>;
  contentOf(file: FileInfo): Promise<FileContent | null>;
  forgetExpired(): Promise<void>;
}

export interface FileDeps {
  db: Database;
  clock: Clock;
  cipher: Cipher;
  quotaMb: number;
}

const INFO = `id, subject, customer_id AS "customerId", content_type AS "contentType", size, expires_at AS "expiresAt"`;
const LIVE = '(expires_at IS NULL OR expires_at > :now)';
const rowOf = (id: string): string => `customer_files.content:${id}`;

export const noSuchFile = (field: string): Refusal =>
  invalidField(field, 'names no file of yours that is free to use; an unused upload is kept for a day');

export function createFiles({ db, clock, cipher, quotaMb }: FileDeps): Files {
  return {
    async add(trx, subject, content) {
      const id = randomUUID();
      const now = clock.now();
      const expiresAt = addSeconds(now, UNATTACHED_SECONDS);
      const contentType = MEDIA_TYPE.test(content.contentType)
        ? content.contentType
        : 'application/octet-stream';
      const size = content.bytes.length;
      await trx('customer_files').insert({
        id,
        subject,
        content_type: contentType,
        size,
        content: cipher.encrypt(content.bytes, rowOf(id)),
        created_at: now,
        expires_at: expiresAt,
      });
      return { id, subject, customerId: null, contentType, size, expiresAt };
    },

    async attach(trx, id, customer) {
      const attached = await trx('customer_files')
        .where({ id, customer_id: null })
        .update({ customer_id: customer.id, subject: customer.subject, expires_at: null });
      return attached > 0;
    },

    async remove(connection, ids) {
      if (ids.length > 0) await connection('customer_files').whereIn('id', ids).delete();
    },

    removeUnattached: (trx, subject) => trx('customer_files').where({ subject, customer_id: null }).delete(),

    async checkQuota(trx, subject) {
      const sizes = await query<{ size: number }>(
        trx,
        `SELECT size FROM customer_files WHERE subject = :subject AND ${LIVE}`,
        { subject, now: clock.now() },
      );
      const total = sizes.reduce((sum, { size }) => sum + size, 0);
      if (sizes.length <= MAX_FILES_PER_SUBJECT && total <= quotaMb * MEGABYTE) return;
      const message = `at most ${MAX_FILES_PER_SUBJECT} files and ${quotaMb} MB are kept for one customer`;
      throw new Refusal('too_large', 'FILE_QUOTA', message);
    },

    async find(caller, id) {
      if (!isUuid(id)) return null;
      const [file] = await query<FileInfo>(
        db,
        `SELECT ${INFO} FROM customer_files WHERE id = :id AND ${LIVE}`,
        {
          id,
          now: clock.now(),
        },
      );
      return file && manages(caller, file.subject) ? file : null;
    },

    ofCustomer: (customerId) =>
      query<FileInfo>(
        db,
        `SELECT ${INFO} FROM customer_files WHERE customer_id = :customerId ORDER BY created_at, id`,
        { customerId },
      ),

    async contentOf({ id, contentType }) {
      const row = await db<{ id: string; content: Buffer }>('customer_files').where({ id }).first('content');
      return row ? { contentType, bytes: cipher.decrypt(row.content, rowOf(id)) } : null;
    },

    async forgetExpired() {
      await db('customer_files').where('expires_at', '<=', clock.now()).delete();
    },
  };
}
