import { codeOf, formatBytes, formatPlace, messageOf, SeisqError } from "@seisq/core";
import { decodeText } from "@seisq/formats";
import { readFile, stat } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import {
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  type Document,
  type YAMLError,
} from "yaml";
import type { Job } from "./job.js";
import { faultOfDocument, isTooDeep, TOO_DEEP } from "./limits.js";
import { checked, MAX_MISTAKES, type JobPath, type Mistake } from "./mistakes.js";
import { resolveJob, type JobOrigin } from "./resolve.js";
import { jobSchema } from "./schema.js";
import { checkStepsOfOutputs } from "./step-list.js";

const MAX_JOB_BYTES = 4_000_000;
const TOO_LARGE = `a job file may have up to ${formatBytes(MAX_JOB_BYTES)}`;
const MAX_MISTAKES_SHOWN = 10;

/** The deepest node along a path, and where its key stands. A list of one may have been written as its item. */
function nodeAt(document: Document, path: JobPath): { node: unknown; offset: number } {
  let node: unknown = document.contents;
  let offset = document.contents?.range?.[0] ?? 0;
  for (const key of path) {
    if (isAlias(node)) node = node.resolve(document);
    const pair = isMap(node)
      ? node.items.find((item) => isScalar(item.key) && String(item.key.value) === key)
      : undefined;
    const item = isSeq(node) && typeof key === "number" ? node.items[key] : undefined;
    const marker = pair?.key ?? item;
    if (isNode(marker)) [node, offset] = [pair ? pair.value : item, marker.range?.[0] ?? offset];
  }
  return { node, offset };
}

function explainer(name: string, lineOf: (path: JobPath) => number | undefined): JobOrigin["explain"] {
  return (mistakes) => {
    // An unknown key comes first: it is often why another is missing.
    const lines = mistakes
      .slice(0, MAX_MISTAKES)
      .map((mistake) => ({ ...mistake, line: lineOf(mistake.path) }))
      .sort((a, b) => Number(!!a.isMissingKey) - Number(!!b.isMissingKey) || (a.line ?? 0) - (b.line ?? 0))
      .slice(0, MAX_MISTAKES_SHOWN)
      .map(({ path, message, line }) => {
        const keys = path.filter((key) => typeof key === "string").join(".");
        return `${formatPlace({ file: name, line })}: ${keys ? `${keys}: ` : ""}${message}`;
      });
    return new SeisqError("bad-job", lines.join("\n"));
  };
}

function check(value: unknown) {
  const mistakes: Mistake[] = [];
  return { fields: checked(jobSchema, value, [], mistakes), steps: checkStepsOfOutputs(value, mistakes), mistakes };
}

function syntaxAdvice({ code, message }: YAMLError, line: string): string {
  const said = message.replace(/ at line \d+[^]*$/, "");
  if (code === "TAB_AS_INDENT") return "indent with spaces, not tabs";
  if (code === "RESOURCE_EXHAUSTION") return TOO_DEEP;
  if (code === "BAD_DQ_ESCAPE") return `${said}; put a path with backslashes in single quotes`;
  if (/(^|[\s[,])\*/.test(line)) return "a value that begins with * needs quotes";
  return `${said}; check the indentation, brackets and quotes here and on the line before`;
}

/** A job from the text of a job file, in YAML or JSON. `file` is its name in messages. */
async function parseJob(text: string, file: string, place: Pick<JobOrigin, "file" | "folder">): Promise<Job> {
  const lines = new LineCounter();
  // Word processors and web pages put in no-break spaces, and old Macs end lines with a carriage return alone.
  const plain = text
    .replace(/\r\n?/g, "\n")
    .replace(/^[ \u00a0]+|(?<=[:,-])\u00a0/gm, (blanks) => " ".repeat(blanks.length));
  const refuse = (line: number, message: string): SeisqError =>
    new SeisqError("bad-job", `${formatPlace({ file, line })}: ${message}`);
  const lineAt = (offset: number): number => Math.max(1, lines.linePos(offset).line);
  // The parser's own search for keys that are given twice takes time that grows with the square of their number.
  const options = { lineCounter: lines, merge: true, uniqueKeys: false, prettyErrors: false } as const;
  const document = parseDocument(plain, { ...options, logLevel: "error" });
  const [error] = document.errors;
  if (error) throw refuse(lineAt(error.pos[0]), syntaxAdvice(error, plain.split("\n")[lineAt(error.pos[0]) - 1] ?? ""));
  const fault = faultOfDocument(document);
  if (fault) throw refuse(lineAt(fault.offset), fault.message);
  const curly = plain.split("\n").findIndex((line) => /^[^#"']*[\s[,:][“”‘’„]/.test(line));
  if (curly >= 0) throw refuse(curly + 1, 'these quotes are typographic; use plain ones (")');

  const valueOf = (): unknown => {
    try {
      return document.toJS();
    } catch (cause) {
      throw refuse(1, messageOf(cause));
    }
  };
  // YAML reads 2018.010 and 00 as numbers. Where text belongs, take what was typed.
  for (const { path } of check(valueOf()).mistakes.filter(({ wantsText }) => wantsText)) {
    const { node } = nodeAt(document, path);
    if (isScalar(node)) node.value = node.source;
  }
  const explain = explainer(file, (path) => lineAt(nodeAt(document, path).offset));
  return finish(valueOf(), { name: file, ...place, nowUs: Date.now() * 1000, explain });
}

async function finish(value: unknown, origin: JobOrigin): Promise<Job> {
  if (isTooDeep(value)) throw origin.explain([{ path: [], message: TOO_DEEP }]);
  const { fields, steps, mistakes } = check(value);
  if (!fields || mistakes.length > 0) throw origin.explain(mistakes);
  return resolveJob(fields, steps, origin);
}

/** A job from a value with the keys of a job file. Its paths are relative to `folder`. */
export function jobOf(value: unknown, folder = ".", nowUs = Date.now() * 1000): Promise<Job> {
  return finish(value, { name: "job", folder: resolve(folder), nowUs, explain: explainer("job", () => undefined) });
}

/** Reads a job from a stream such as standard input. Its paths are relative to the working folder. */
export async function readJob(input: AsyncIterable<Uint8Array>, name: string): Promise<Job> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of input) {
    size += chunk.length;
    if (size > MAX_JOB_BYTES) throw new SeisqError("bad-job", `${name}: ${TOO_LARGE}`);
    chunks.push(chunk);
  }
  const text = decodeText(Buffer.concat(chunks));
  if (text.trim() === "")
    throw new SeisqError("bad-job", `${name}: it is empty, but a job in YAML or JSON was expected`);
  return parseJob(text, name, { folder: resolve(".") });
}

export async function loadJob(file: string): Promise<Job> {
  let bytes: Uint8Array;
  try {
    if ((await stat(file)).size > MAX_JOB_BYTES) throw new Error(TOO_LARGE);
    bytes = await readFile(file);
  } catch (cause) {
    const reasons: Record<string, string> = {
      ENOENT: 'no such job file; "seisq init" writes one',
      EISDIR: "this is a folder, not a job file",
    };
    throw new SeisqError("bad-job", `${file}: ${reasons[codeOf(cause) ?? ""] ?? messageOf(cause)}`, { cause });
  }
  return parseJob(decodeText(bytes), file, { file: resolve(file), folder: dirname(resolve(file)) });
}
