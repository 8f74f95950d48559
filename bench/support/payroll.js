/** A payroll of any length, as CSV and as a workbook. Each row has an id, an amount, a PIN and a note of its own. */
import { strToU8, zipSync } from 'fflate';

const HEADER = ['id', 'amount', 'pin', 'note'];
const AMOUNT_COLUMN = 1;
const SPREADSHEET = 'http://schemas.openxmlformats.org/spreadsheetml/2006/main';
const RELATIONS = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
const PACKAGE = 'http://schemas.openxmlformats.org/package/2006';

const rowsOf = (count) => [
  HEADER,
  ...Array.from({ length: count }, (_, index) => [
    `EMP-${index}`,
    `${10 + (index % 40)}.${10 + (index % 89)}`,
    String(100_000 + ((index * 7919) % 900_000)),
    `Wages for week ${1 + (index % 52)} at site ${index}`,
  ]),
];

const csv = (count) =>
  Buffer.from(
    rowsOf(count)
      .map((cells) => `${cells.join()}\r\n`)
      .join(''),
  );

const relationships = (targets) =>
  `<Relationships xmlns="${PACKAGE}/relationships">${Object.entries(targets)
    .map(([type, target]) => `<Relationship Id="${type}" Type="${RELATIONS}/${type}" Target="${target}"/>`)
    .join('')}</Relationships>`;

/** Its text is in the table of shared strings, as a spreadsheet program writes it. */
function xlsx(count) {
  const strings = [];
  const rows = rowsOf(count).map((cells, row) => {
    const written = cells.map((value, column) => {
      const place = `r="${'ABCD'[column]}${row + 1}"`;
      if (row > 0 && column === AMOUNT_COLUMN) return `<c ${place}><v>${value}</v></c>`;
      return `<c ${place} t="s"><v>${strings.push(`<si><t>${value}</t></si>`) - 1}</v></c>`;
    });
    return `<row r="${row + 1}">${written.join('')}</row>`;
  });
  const parts = {
    '[Content_Types].xml': `<Types xmlns="${PACKAGE}/content-types"><Default Extension="xml" ContentType="application/xml"/></Types>`,
    '_rels/.rels': relationships({ officeDocument: 'xl/workbook.xml' }),
    'xl/workbook.xml': `<workbook xmlns="${SPREADSHEET}" xmlns:r="${RELATIONS}"><sheets><sheet name="Payroll" sheetId="1" r:id="worksheet"/></sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': relationships({
      worksheet: 'worksheets/sheet1.xml',
      sharedStrings: 'sharedStrings.xml',
    }),
    'xl/worksheets/sheet1.xml': `<worksheet xmlns="${SPREADSHEET}"><sheetData>${rows.join('')}</sheetData></worksheet>`,
    'xl/sharedStrings.xml': `<sst xmlns="${SPREADSHEET}">${strings.join('')}</sst>`,
  };
  return zipSync(Object.fromEntries(Object.entries(parts).map(([name, xml]) => [name, strToU8(xml)])));
}

export const PAYROLLS = { CSV: csv, xlsx };
