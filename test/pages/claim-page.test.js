/** The pages in a real browser. The cases share one anchor and one browser. */
import { describeInBrowser } from '../support/browser.js';
import { addressCases } from './cases/address.js';
import { connectedWalletCases } from './cases/connected-wallet.js';
import { newWalletCases } from './cases/new-wallet.js';
import { screenCases } from './cases/screens.js';
import { useWorldAndBrowser } from './setup.js';

describeInBrowser('the claim page', () => {
  useWorldAndBrowser();
  describe('with no wallet', newWalletCases);
  describe('with a connected wallet', connectedWalletCases);
  describe('with a pasted address', addressCases);
  describe('on its other screens', screenCases);
});
