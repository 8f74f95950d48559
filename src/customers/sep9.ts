import type { FieldDescription } from './types.js';

type Described = Record<string, FieldDescription>;

const ofType = (type: FieldDescription['type'], descriptions: Record<string, string>): Described =>
  Object.fromEntries(
    Object.entries(descriptions).map(([name, description]) => [name, { type, description }]),
  );

const ofOrganization = (fields: Described): Described =>
  Object.fromEntries(Object.entries(fields).map(([name, field]) => [`organization.${name}`, field]));

const PLACE = ofType('string', {
  address_country_code: 'Country, as a three-letter ISO code',
  state_or_province: 'State, province or region',
  city: 'City or town',
  postal_code: 'Postal code',
});

const PERSON: Described = {
  ...PLACE,
  ...ofType('string', {
    first_name: 'First name',
    last_name: 'Last name',
    additional_name: 'Middle or other names',
    address: 'Full postal address',
    mobile_number: 'Mobile number, with its country code',
    mobile_number_format: 'Format of the mobile number',
    email_address: 'Email address',
    birth_place: 'Place of birth',
    birth_country_code: 'Country of birth, as a three-letter ISO code',
    tax_id: 'Tax number',
    tax_id_name: 'Kind of tax number',
    employer_name: 'Employer',
    employer_address: "Employer's address",
    language_code: 'Language, as a two-letter ISO code',
    id_type: 'Kind of identity document',
    id_country_code: 'Country that issued the document, as a three-letter ISO code',
    id_number: 'Number of the identity document',
    ip_address: 'IP address',
    sex: 'Sex',
    referral_id: 'Referral code',
  }),
  ...ofType('date', {
    birth_date: 'Date of birth',
    id_issue_date: 'Date on which the document was issued',
    id_expiration_date: 'Date on which the document expires',
  }),
  ...ofType('number', { occupation: 'Occupation, as an ISCO-08 code' }),
  ...ofType('binary', {
    photo_id_front: 'Photo of the front of the identity document',
    photo_id_back: 'Photo of the back of the identity document',
    notary_approval_of_photo_id: "A notary's approval of the identity document",
    photo_proof_residence: 'Proof of address',
    proof_of_income: 'Proof of income',
    proof_of_liveness: 'A photo or video of you, taken now',
  }),
};

const FINANCIAL_ACCOUNT = ofType('string', {
  bank_name: 'Bank',
  bank_account_type: 'Kind of bank account',
  bank_account_number: 'Bank account number or IBAN',
  bank_number: 'Bank code or routing number',
  bank_phone_number: "Bank's phone number",
  bank_branch_number: 'Branch number',
  external_transfer_memo: 'Reference for the transfer',
  clabe_number: 'CLABE',
  cbu_number: 'CBU or CVU',
  cbu_alias: 'CBU or CVU alias',
  mobile_money_number: 'Mobile money number',
  mobile_money_provider: 'Mobile money provider',
  crypto_address: 'Cryptocurrency address',
  crypto_memo: 'Cryptocurrency memo',
});

const ORGANIZATION = ofOrganization({
  ...PLACE,
  ...FINANCIAL_ACCOUNT,
  ...ofType('string', {
    name: 'Legal name',
    VAT_number: 'VAT number',
    registration_number: 'Registration number',
    registration_date: 'Date of registration',
    registered_address: 'Registered address',
    shareholder_name: 'Shareholder',
    director_name: 'Managing director',
    website: 'Website',
    email: 'Contact email address',
    phone: 'Contact phone number',
  }),
  ...ofType('number', { number_of_shareholders: 'Number of shareholders' }),
  ...ofType('binary', {
    photo_incorporation_doc: 'Certificate of incorporation',
    photo_proof_address: "Proof of the organization's address",
  }),
});

const CARD = ofType('string', {
  'card.number': 'Card number',
  'card.expiration_date': 'Expiry, as YY-MM',
  'card.cvc': 'Security code',
  'card.holder_name': 'Name on the card',
  'card.network': 'Card network',
  'card.postal_code': 'Billing postal code',
  'card.country_code': 'Billing country, as a two-letter ISO code',
  'card.state_or_province': 'Billing state, province or region',
  'card.city': 'Billing city or town',
  'card.address': 'Full billing address',
  'card.token': 'Token that stands for the card',
});

export const SEP9_FIELDS: ReadonlyMap<string, FieldDescription> = new Map(
  Object.entries({ ...PERSON, ...FINANCIAL_ACCOUNT, ...ORGANIZATION, ...CARD }),
);

const SYNONYMS = new Map([
  ['given_name', 'first_name'],
  ['family_name', 'last_name'],
]);

/** SEP-9 has two names for two of its fields. */
export const usualNameOf = (name: string): string => SYNONYMS.get(name) ?? name;

export const isSep9Field = (name: string): boolean => SEP9_FIELDS.has(usualNameOf(name));

export const isCardField = (name: string): boolean => Object.hasOwn(CARD, name);
