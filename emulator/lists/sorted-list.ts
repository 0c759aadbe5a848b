/** Small enough that a splice is cheap, large enough that 500,000 values make few blocks. */
const MAX_BLOCK_SIZE = 1_024;

/** The first index whose value `isBefore` rejects. */
function partitionPoint<Value>(values: Value[], isBefore: (value: Value) => boolean): number {
  let low = 0;
  let high = values.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isBefore(values[middle] as Value)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Distinct values kept in order, in blocks (none empty), so that one write never moves the whole list. */
export class SortedList<Value> {
  private readonly blocks: Value[][] = [];

  constructor(
    private readonly compare: (a: Value, b: Value) => number,
    values: Iterable<Value>,
  ) {
    const sorted = [...values].sort(compare);
    for (let start = 0; start < sorted.length; start += MAX_BLOCK_SIZE / 2) {
      this.blocks.push(sorted.slice(start, start + MAX_BLOCK_SIZE / 2));
    }
  }

  insert(value: Value): void {
    const { blockIndex, block, index } = this.locate((other) => this.compare(other, value) < 0);
    if (this.blocks.length === 0) this.blocks.push(block);
    block.splice(index, 0, value);
    if (block.length > MAX_BLOCK_SIZE) this.blocks.splice(blockIndex + 1, 0, block.splice(MAX_BLOCK_SIZE / 2));
  }

  /** The value must be in the list. */
  remove(value: Value): void {
    const { blockIndex, block, index } = this.locate((other) => this.compare(other, value) < 0);
    block.splice(index, 1);
    if (block.length === 0) this.blocks.splice(blockIndex, 1);
  }

  /** How many values `isBefore` accepts. They must be the first ones. */
  countBefore(isBefore: (value: Value) => boolean): number {
    const { blockIndex, index } = this.locate(isBefore);
    return this.blocks.slice(0, blockIndex).reduce((count, block) => count + block.length, index);
  }

  slice(start: number, end: number): Value[] {
    const values: Value[] = [];
    let offset = 0;
    for (const block of this.blocks) {
      if (offset >= end) break;
      if (offset + block.length > start) values.push(...block.slice(Math.max(0, start - offset), end - offset));
      offset += block.length;
    }
    return values;
  }

  private locate(isBefore: (value: Value) => boolean): { blockIndex: number; block: Value[]; index: number } {
    const passed = partitionPoint(this.blocks, (block) => isBefore(block.at(-1) as Value));
    const blockIndex = Math.max(0, Math.min(passed, this.blocks.length - 1));
    const block = this.blocks[blockIndex] ?? [];
    return { blockIndex, block, index: partitionPoint(block, isBefore) };
  }
}
