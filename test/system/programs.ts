import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

/** nginx and nft are outside an ordinary user's PATH on Debian. */
const FOLDERS = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin", "/sbin"];

export function findProgram(name) {
  return FOLDERS.map((folder) => join(folder, name)).find(existsSync);
}

export function skipWithout({ skip }, ...names) {
  for (const name of names) skip(!findProgram(name), `${name} is not installed`);
}

/** Runs a program to its end: `{ code, stdout, output }`. */
export function run(name, args, { input = "", ...options } = {}) {
  return new Promise((resolve) => {
    const child = execFile(findProgram(name), args, options, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, output: `${stdout}${stderr}` }),
    );
    // A program that reads nothing may be gone before the write.
    child.stdin.on("error", () => {}).end(input);
  });
}
