import type { ByteRange } from '../../base/views.js';
import type { Pattern } from './search.js';

/** What a decoder lacked when it was stopped. It is not called again until that has arrived. Lengths count from its first byte. */
export class Shortfall {
  /**
   * @param length How many bytes it needs at least. In a search, all before the last have been looked at.
   * @param pattern What it was searching for, if anything.
   * @param partial How many of the bytes that were looked at may begin a match.
   * @param maxLength The number of bytes at which the search fails.
   */
  constructor(
    public length: number,
    private readonly pattern?: Pattern,
    private partial = 0,
    private readonly maxLength = 0,
  ) {}

  get isSearch(): boolean {
    return this.pattern !== undefined;
  }

  /** Whether the decoder would get further with these bytes, which begin as those did that it was stopped in. */
  isMadeUpBy({ bytes, start, end }: ByteRange): boolean {
    const size = end - start;
    if (size < this.length) return false;
    if (this.pattern === undefined || size >= this.maxLength) return true;
    const result = this.pattern.find(bytes, start + this.length - 1, end, this.partial);
    if (result >= 0) return true;
    this.partial = ~result;
    this.length = size + 1;
    return false;
  }
}
