// Tests that start many processes are in *.long.test.js, which `npm run test:long` runs.
const isLong = process.env.npm_lifecycle_event === 'test:long';

export default {
  // Tests import the build and run in plain Node. In jest's own VM, the SDKs' cryptography is several times slower.
  runner: 'jest-light-runner/child-process',
  testMatch: [isLong ? '<rootDir>/test/**/*.long.test.js' : '<rootDir>/test/**/!(*.long).test.js'],
  modulePathIgnorePatterns: ['<rootDir>/dist/'],
  transform: {},
  testSequencer: '<rootDir>/test/support/sequencer.js',
  globalSetup: '<rootDir>/test/support/global-setup.js',
  globalTeardown: '<rootDir>/test/support/global-teardown.js',
  // The end-to-end tests mostly wait for ledgers.
  maxWorkers: 3,
};
