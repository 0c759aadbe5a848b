import { formatCount, plural } from "../../../shared/text.ts";
import { MAX_HELD_VALUES } from "../limits.ts";
import type { ReadFeedOptions } from "../read-feed.ts";
import { cutShort, pastLimit, quote, Refusal } from "../refusal.ts";
import type { Findings, Ledger } from "../tally.ts";
import { holdsAddress, isAddress, readScore, readValue, SKIPS } from "../value.ts";
import { ANY_KEY, type Field, FieldTree } from "./fields.ts";
import { Services } from "./services.ts";
import type { Container, JsonVisitor, Scalar } from "./syntax.ts";

const ID_KEY = /^(?:\d+|[\da-f]{8}-[\da-f-]{27}|[\da-f]{24,128})$/i;
const ERROR_KEY = /^errors?$/i;

/** An address that waits for the rest of its record. */
interface Held {
  field: Field;
  text: string;
  line: number;
  score?: Scalar | undefined;
  service?: string | undefined;
}

interface Frame {
  field: Field;
  /** A plain list, as against an object or a row, whose members are told apart. */
  isList: boolean;
  /** For a row (an array inside an array): how many of its members have been met. */
  position: number | undefined;
  held: Held[];
  score?: Scalar | undefined;
  service?: string;
  start?: Held;
  end?: Held;
}

/** Reads addresses out of any JSON, path by path. */
export class RecordReader implements JsonVisitor {
  private readonly fields: FieldTree;
  private readonly services: Services;
  private readonly stack: Frame[] = [];
  private hasAddresses = false;
  private hasList = false;
  private hasScalar = false;
  private error: string | undefined;
  private documents = 0;
  private declaredRecords = 0;
  private top: { type?: Scalar; records?: Scalar } = {};
  private fault: Refusal | undefined;

  constructor(
    private readonly options: ReadFeedOptions,
    private readonly ledger: Ledger,
  ) {
    this.fields = new FieldTree(options, ledger);
    this.services = new Services(options);
  }

  open(container: Container, key: string | undefined, line: number): void {
    const isRow = container === "array" && this.stack.at(-1)?.isList === true;
    const field = this.locate(key);
    const frame: Frame = { field, isList: container === "array" && !isRow, position: isRow ? 0 : undefined, held: [] };
    this.hasList ||= container === "array";
    this.stack.push(frame);
    if (key !== undefined && field.name === ANY_KEY && holdsAddress(key)) this.take({ field, text: key, line });
  }

  scalar(value: Scalar, key: string | undefined, line: number): void {
    const field = this.locate(key);
    const frame = this.stack.at(-1);
    this.hasScalar = true;
    if (this.stack.length === 1 && (key === "type" || key === "records")) this.top[key] = value;
    if (value && ERROR_KEY.test((this.stack[1]?.field ?? field).name)) this.error ??= String(value);
    if (key !== undefined && field.name === ANY_KEY && holdsAddress(key)) {
      this.take({ field, text: key, line, score: field.role === "score" ? value : undefined });
      return;
    }
    if (frame && field.role === "score") {
      frame.score = value;
      return;
    }
    if (value === null) return;
    const item: Held = { field, text: String(value).trim(), line };
    if (frame && field.role === "service" && typeof value === "string") {
      frame.service = value;
      this.services.note(value);
    }
    const isEnd = field.role === "start" || field.role === "end";
    if (frame && !frame.isList && isEnd && holdsAddress(item.text))
      frame[field.role === "start" ? "start" : "end"] = item;
    else this.take(item);
  }

  close(): void {
    const frame = this.stack.at(-1);
    if (!frame) return;
    const { start, end } = frame;
    const lone = start ?? end;
    if (lone) this.take(start && end ? { ...start, text: `${start.text}-${end.text}` } : lone);
    this.stack.pop();
    const parent = this.stack.at(-1);
    // A nested score, as in {"ip": …, "risk": {"score": 5}}, belongs to the record round it.
    if (parent && !parent.isList && !frame.isList && frame.held.length === 0 && frame.field.name !== ANY_KEY) {
      parent.score ??= frame.score;
    }
    for (const item of frame.held) {
      if (item.score === undefined) item.score = frame.score;
      item.service ??= frame.service;
      this.settle(item);
    }
    if (!parent) this.endDocument();
  }

  private locate(key: string | undefined): Field {
    const frame = this.stack.at(-1);
    if (!frame) return this.fields.root;
    if (frame.position !== undefined) return this.fields.child(frame.field, String(++frame.position));
    if (key === undefined) return frame.field;
    const known = frame.field.children.get(key);
    return known ?? this.fields.child(frame.field, ID_KEY.test(key) || holdsAddress(key) ? ANY_KEY : key);
  }

  private take(item: Held): void {
    const { field, text, line } = item;
    field.hasValues = true;
    if (!field.isRead) {
      field.holdsAddress ||= holdsAddress(text);
      this.hasAddresses ||= field.holdsAddress;
      return;
    }
    const value = readValue(text);
    if (isAddress(value)) field.holdsAddress = this.hasAddresses = true;
    if (isAddress(value) && this.lacksContext(item)) this.settle(item);
    else if (isAddress(value)) field.tally.offer(value, this.scoreOf(item), line, text);
    else field.tally.offer(value, undefined, line, text);
  }

  private lacksContext({ score, service }: Held): boolean {
    const { options } = this;
    return (
      (options.scoreField !== undefined && score === undefined) ||
      (options.service !== undefined && service === undefined)
    );
  }

  private scoreOf({ score }: Held): number | undefined {
    return this.options.scoreField === undefined ? 1 : readScore(score);
  }

  /** Counts the address if its score and service are known or never will be. Otherwise the open container holds it. */
  private settle(item: Held): void {
    const { field, text, line } = item;
    const frame = this.stack.at(-1);
    if (frame && this.lacksContext(item)) {
      if (frame.held.push(item) <= MAX_HELD_VALUES) return;
      throw pastLimit(`Over ${formatCount(MAX_HELD_VALUES)} addresses have no score or service in their own record`);
    }
    if (this.services.keeps(item.service)) field.tally.offer(readValue(text), this.scoreOf(item), line, text);
    else field.tally.skip(SKIPS.otherService, line, text);
  }

  /** Spamhaus ends its files with a record that counts the others. */
  private endDocument(): void {
    const { type, records } = this.top;
    this.top = {};
    if (type !== "metadata" || typeof records !== "number") this.documents++;
    else this.declaredRecords = records;
  }

  finish(): Findings {
    const met = this.documents + this.ledger.general.count(SKIPS.badJson);
    if (met < this.declaredRecords) {
      this.fault = cutShort(`it declares ${plural(this.declaredRecords, "record")} and has ${formatCount(met)}`);
    }
    // An API's error must not pass for a feed with nothing to list.
    const isLoneRecord = this.hasScalar && !this.hasList && this.documents === 1;
    const saysError = this.error !== undefined;
    if (this.hasAddresses ? saysError && isLoneRecord : saysError || isLoneRecord) {
      const said = this.error === undefined ? "" : `, only the error ${quote(this.error)}`;
      throw new Refusal(
        "unreadable",
        `The JSON holds no list of addresses${said}. Check the URL and any key it needs.`,
      );
    }
    this.services.check(this.hasAddresses);
    const chosen = this.fields.choose();
    const labels = chosen.filter(({ tally }) => tally.lines > 0).map(({ label }) => label);
    const service =
      this.options.service === undefined ? "" : ` for service ${[this.options.service].flat().join(", ")}`;
    const source = labels.length > 0 ? labels.join(", ") + service : null;
    return this.ledger.findings(
      chosen.map(({ tally }) => tally),
      source,
      this.fault,
    );
  }
}
