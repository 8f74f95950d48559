export interface Clock {
  now(): Date;
}

export const systemClock: Clock = { now: () => new Date() };

export const addMs = (time: Date, ms: number): Date => new Date(time.getTime() + ms);
export const addSeconds = (time: Date, seconds: number): Date => addMs(time, seconds * 1000);
export const unixSeconds = (time: Date): number => Math.floor(time.getTime() / 1000);
