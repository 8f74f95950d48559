/** Turns any brand colour into accents that are readable on the light and the dark pages. */
type Rgb = number[];

/** WCAG AA asks for 4.5. */
const CONTRAST = 4.6;
const STEPS = 50;
/** The surfaces in page.css against which an accent has the least contrast. */
const LIGHT_SURFACE = '#eef1f6';
const DARK_SURFACE = '#252f3d';

const rgbOf = (hex: string): Rgb => [...Buffer.from(hex.slice(1), 'hex')];

function luminance(colour: Rgb): number {
  const [red = 0, green = 0, blue = 0] = colour
    .map((channel) => channel / 255)
    .map((share) => (share <= 0.04045 ? share / 12.92 : ((share + 0.055) / 1.055) ** 2.4));
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
}

function contrast(one: Rgb, other: Rgb): number {
  const ratio = (luminance(one) + 0.05) / (luminance(other) + 0.05);
  return Math.max(ratio, 1 / ratio);
}

/** Mixes in as little black (0) or white (255) as will do. */
function readable(colour: string, surface: string, towards: 0 | 255): string {
  for (let step = 0; ; step++) {
    const mixed = rgbOf(colour).map((channel) => Math.round(channel + ((towards - channel) * step) / STEPS));
    if (contrast(mixed, rgbOf(surface)) >= CONTRAST) return `#${Buffer.from(mixed).toString('hex')}`;
  }
}

export const accentCss = (colour: string): string =>
  `:root{--accent:${readable(colour, LIGHT_SURFACE, 0)}}` +
  `@media(prefers-color-scheme:dark){:root{--accent:${readable(colour, DARK_SURFACE, 255)}}}`;
