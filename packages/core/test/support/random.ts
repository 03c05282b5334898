/** A stream of choices that its seed alone decides, so that a failure can be run again. */
export class Random {
  private state: number;

  constructor(seed: number) {
    // Neighbouring seeds would otherwise begin alike, and a state of zero stays zero.
    this.state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  }

  /** A whole number from 0 up to, but not including, `limit`. */
  below(limit: number): number {
    this.state ^= this.state << 13;
    this.state ^= this.state >>> 17;
    this.state ^= this.state << 5;
    return Math.floor(((this.state >>> 0) / 2 ** 32) * limit);
  }

  chance(probability: number): boolean {
    return this.below(1000) < probability * 1000;
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)] as T;
  }

  /** From `least` to `most` made items. */
  list<T>(least: number, most: number, make: () => T): T[] {
    return Array.from({ length: least + this.below(most - least + 1) }, make);
  }

  /** An object that has each key with the given probability. */
  maybe(probability: number, makers: Record<string, () => unknown>): Record<string, unknown> {
    const chosen = Object.entries(makers).filter(() => this.chance(probability));
    return Object.fromEntries(chosen.map(([key, make]) => [key, make()]));
  }
}
