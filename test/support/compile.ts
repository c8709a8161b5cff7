import { basename, join } from "node:path";
import ts from "typescript";
import { scratch } from "./cli.js";

/** The compiler's errors for these files, as `file:line message`. */
export function compile(files: Record<string, string>) {
  const folder = scratch(files);
  const options = { strict: true, noEmit: true, types: [], lib: ["lib.es5.d.ts"], skipDefaultLibCheck: true };
  const program = ts.createProgram(
    Object.keys(files).map((name) => join(folder, name)),
    options,
  );
  return ts.getPreEmitDiagnostics(program).map(({ file, start = 0, messageText }) => {
    const place = file && `${basename(file.fileName)}:${file.getLineAndCharacterOfPosition(start).line + 1}`;
    return `${place} ${ts.flattenDiagnosticMessageText(messageText, " ")}`;
  });
}
