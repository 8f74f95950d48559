/** The Stellar SDK. The build puts all of it into this one file, which loads several times faster. */
export * from '@stellar/stellar-sdk/base';
