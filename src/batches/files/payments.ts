/** Turns the rows below the header into payments. */
import { isMuxed } from '../../common/addresses.js';
import { AmountError } from '../../common/amount.js';
import { AmountColumn, checkCurrency } from './amount-column.js';
import { columnsOf, type Field, isHeader } from './columns.js';
import {
  CellError,
  checkCell,
  isDate,
  looksLikeContact,
  readAddress,
  readAsset,
  readExpiry,
  readId,
  readMemo,
  readNote,
  readPin,
} from './fields.js';
import type { Findings } from './findings.js';
import type { Header } from './header.js';
import { RowShapes } from './row-shapes.js';
import { type BatchRow, type FileRules, MAX_FILE_BYTES, MAX_ROWS } from './rows.js';
import { type Cell, EMPTY_CELL, grouped, isFilled, type Sheet, type SheetRow, tooLarge } from './sheet.js';
import { hintsAtTotal, isTotalLabel, TOTAL_ROW, totalsAmong, unlabelledTotal } from './totals.js';

const isAscii = (text = ''): boolean => !/[^\n\t -~]/.test(text);

export class Payments {
  private readonly rows: BatchRow[] = [];
  private readonly lineById = new Map<string, number>();
  /** The position of each row that may be a total. */
  private readonly suspects = new Map<BatchRow, number>();
  private readonly amounts: AmountColumn;
  private readonly shapes: RowShapes;
  private count = 0;
  private textLength = 0;

  constructor(
    private readonly header: Header,
    private readonly sheet: Sheet,
    private readonly rules: FileRules,
    private readonly findings: Findings,
  ) {
    this.amounts = new AmountColumn(header.fields.amount, findings);
    this.shapes = new RowShapes(header, sheet.separator, findings);
  }

  add(source: SheetRow): void {
    if (this.skipsRepeatedHeader(source)) return;
    this.count += 1;
    if (this.count > MAX_ROWS) throw tooLarge(`the file has more than ${grouped(MAX_ROWS)} rows; split it`);
    const fault = this.faultOfWholeRow(source);
    if (fault) this.findings.error(source, '', fault);
    else if (this.shapes.check(source)) this.addPayment(source);
  }

  /** Makes the checks that need every row. */
  finish(): BatchRow[] {
    const { rows, suspects, findings, header } = this;
    const { line } = header;
    if (this.count === 0 && findings.errorCount === 0)
      findings.error({ line, position: line }, '', 'there is no row below the header');
    this.shapes.finish();
    this.amounts.settle();
    const totals = totalsAmong(rows, (row) => suspects.has(row));
    for (const row of totals)
      findings.error(
        { line: row.line, position: suspects.get(row) ?? row.line },
        header.fields.amount.name,
        TOTAL_ROW,
      );
    const last = totals.length === 0 ? unlabelledTotal(rows) : undefined;
    if (last)
      findings.warnAt(last.line, 'the amount is the sum of all the others; if it is a total, delete the row');
    this.checkPins();
    return rows;
  }

  private cellOf({ cells }: SheetRow, field: Field): Cell {
    return cells[this.header.fields[field]?.index ?? -1] ?? EMPTY_CELL;
  }

  /** Joined files and printed pages repeat their header. */
  private skipsRepeatedHeader(source: SheetRow): boolean {
    if (!source.cells.some(({ text }) => /^id$/i.test(text)) || !isHeader(source.cells)) return false;
    const { columns, line } = this.header;
    const keysOf = (list: typeof columns): string =>
      list
        .map(({ key }) => key)
        .join(' ')
        .trimEnd();
    if (keysOf(columnsOf(source.cells)) === keysOf(columns))
      this.findings.warnAt(source.line, 'the header is repeated here, and is skipped');
    else
      this.findings.error(
        source,
        '',
        `this header differs from that on line ${line}; a file holds one table`,
      );
    return true;
  }

  private faultOfWholeRow(source: SheetRow): string | undefined {
    if (source.isHidden) return 'the row is hidden or filtered out; show it to pay it, or delete it';
    if (isFilled(this.cellOf(source, 'id')) || isFilled(this.cellOf(source, 'amount'))) return undefined;
    return 'the row has neither an id nor an amount; fill them in, or delete the row';
  }

  /** What `read` makes of a cell. Undefined if the cell is empty, or at fault, which is then reported. */
  private take<Value>(source: SheetRow, field: Field, read: (cell: Cell) => Value): Value | undefined {
    const cell = this.cellOf(source, field);
    if (!isFilled(cell)) return undefined;
    try {
      checkCell(cell);
      return read(cell);
    } catch (error) {
      if (!(error instanceof CellError || error instanceof AmountError)) throw error;
      this.refuse(source, field, error.message);
      return undefined;
    }
  }

  private refuse(source: SheetRow, field: Field, cause: string): void {
    this.findings.error(source, this.header.fields[field]?.name ?? '', cause);
  }

  private addPayment(source: SheetRow): void {
    const { rules, header } = this;
    const idCell = this.cellOf(source, 'id');
    const mayBeTotal = source.cells.some(hintsAtTotal);
    if (isTotalLabel(idCell) || (mayBeTotal && !isFilled(idCell))) {
      this.refuse(source, 'amount', TOTAL_ROW);
      return;
    }
    const isMissing = (field: Field): boolean => !isFilled(this.cellOf(source, field));
    if (isMissing('id')) this.refuse(source, 'id', 'is required');
    if (isMissing('amount')) this.refuse(source, 'amount', 'is required');
    if (header.fields.asset && isMissing('asset') && !rules.defaultAsset)
      this.refuse(source, 'asset', 'is required, as the batch has no asset of its own');

    const id = this.take(source, 'id', (cell) => this.uniqueId(cell, source.line));
    const asset = this.take(source, 'asset', (cell) => readAsset(cell, rules.assets));
    const wallet = this.walletOf(source);
    const row: BatchRow = {
      line: source.line,
      id: id ?? '',
      amount: 0n,
      asset,
      expiresIn: this.take(source, 'expiresIn', (cell) => readExpiry(cell, rules.minExpirySeconds)),
      pin: this.take(source, 'pin', (cell) => this.pinOf(cell, source.line, wallet !== undefined)),
      note: this.take(source, 'note', readNote),
      paymentId: this.take(source, 'paymentId', readId),
      wallet,
    };
    const paidIn = isMissing('asset') ? rules.defaultAsset : asset;
    this.take(source, 'amount', (cell) => this.amounts.read(cell, row, source, paidIn));
    this.take(source, 'currency', ({ text }) => checkCurrency(text, paidIn));

    this.checkText(row);
    this.rows.push(row);
    if (mayBeTotal) this.suspects.set(row, source.position);
    if (mayBeTotal && hintsAtTotal(idCell))
      this.findings.warnAt(row.line, 'the id reads like that of a total; if the row is one, delete it');
  }

  private uniqueId(cell: Cell, line: number): string {
    const id = readId(cell);
    const first = this.lineById.get(id);
    if (first !== undefined) throw new CellError(`is the same as on line ${first}; each row needs its own`);
    this.lineById.set(id, line);
    if (looksLikeContact(id))
      this.findings.warnAt(line, 'the id looks like a phone number or an email address, and ids are stored');
    return id;
  }

  private pinOf(cell: Cell, line: number, isPaidDirectly: boolean): string | undefined {
    if (isPaidDirectly) {
      this.findings.warnAt(line, 'a wallet is paid directly, so nobody is asked for the PIN');
      return undefined;
    }
    const pin = readPin(cell, { isVerification: this.header.fields.pin?.key === 'verification' });
    if (this.sheet.guessedEncoding && !isAscii(pin))
      throw new CellError('has letters that depend on the code page; save the file as .xlsx or CSV UTF-8');
    if (isDate(cell)) {
      const form = cell.format?.shows === 'month' ? 'YYYY-MM' : 'YYYY-MM-DD';
      this.findings.warnAt(line, `the PIN is a date, which the recipient must type as ${form}`);
    }
    return pin;
  }

  private walletOf(source: SheetRow): BatchRow['wallet'] {
    const address = this.take(source, 'walletAddress', readAddress);
    const memo = this.take(source, 'walletAddressMemo', (cell) => {
      if (!isFilled(this.cellOf(source, 'walletAddress'))) throw new CellError('needs a walletAddress');
      if (address && isMuxed(address))
        throw new CellError('cannot go with an M address, which holds its own');
      return readMemo(cell);
    });
    return address === undefined ? undefined : { address, memo: memo ?? null };
  }

  private checkText({ line, id, pin = '', note = '', paymentId = '' }: BatchRow): void {
    // A small workbook can put one long text in every row.
    this.textLength += id.length + pin.length + note.length + paymentId.length;
    if (this.textLength > MAX_FILE_BYTES)
      throw tooLarge('the rows hold more than 20 MB of text; split the file');
    const { guessedEncoding } = this.sheet;
    if (guessedEncoding && !isAscii(id + note + paymentId))
      this.findings.warnAt(
        line,
        `the text was read as ${guessedEncoding}; if it looks wrong, save as .xlsx or CSV UTF-8`,
      );
  }

  /** A column of numbers loses its leading zeros, and the PINs that had one come out shorter than the rest. */
  private checkPins(): void {
    if (!this.header.fields.pin || this.findings.errorCount > 0) return;
    const links = this.rows.filter(({ wallet }) => !wallet);
    const allAreNumbers = links.every(({ pin }) => pin === undefined || /^[1-9]\d*$/.test(pin));
    const longest = links.reduce((most, { pin = '' }) => Math.max(most, pin.length), 0);
    // The days from 1900 to a birth since 1927.
    const mayBeDates =
      this.header.fields.pin.key === 'verification' &&
      links.every(({ pin = '' }) => /^[1-4]\d{4}$/.test(pin));
    for (const { line, pin } of links) {
      if (mayBeDates)
        this.findings.warnAt(
          line,
          'the PIN may be a date that lost its format; if so, write it as YYYY-MM-DD',
        );
      if (pin === undefined && longest > 0)
        this.findings.warnAt(line, 'there is no PIN, so the link alone can claim');
      if (pin !== undefined && allAreNumbers && pin.length < longest)
        this.findings.warnAt(
          line,
          'the PIN is shorter than others; a spreadsheet may have dropped its leading zeros',
        );
    }
  }
}
