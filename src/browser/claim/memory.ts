/** What this browser keeps about a payout. localStorage outlives the tab, which a cheap phone closes at will. */

export interface NewWallet {
  phrase: string;
  address: string;
  /** The recipient has typed words of it back. No money moves before that. */
  isConfirmed: boolean;
}

interface Kept {
  wallet: NewWallet;
  /** Everywhere that this browser has tried to send the money, since any of its tabs may have won. */
  destinations: string[];
}

const keyOf = (id: string, name: keyof Kept): string => `bridgelet.claim.${id}.${name}`;

export function recall<Name extends keyof Kept>(id: string, name: Name): Kept[Name] | null {
  try {
    return JSON.parse(localStorage.getItem(keyOf(id, name)) ?? 'null') as Kept[Name] | null;
  } catch {
    return null;
  }
}

/** False where storage is switched off or full. */
export function keep<Name extends keyof Kept>(id: string, name: Name, value: Kept[Name]): boolean {
  try {
    localStorage.setItem(keyOf(id, name), JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

export function keepDestination(id: string, address: string): void {
  keep(id, 'destinations', [...new Set(recall(id, 'destinations')).add(address)]);
}

export function forgetWallet(id: string): void {
  localStorage.removeItem(keyOf(id, 'wallet'));
}
