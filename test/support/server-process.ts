import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";

type LogEntry = Record<string, string>;

/** Starts a Node program that logs JSON lines. The caller must end it. */
export function spawnServer(argv: string[], env: Record<string, string> = {}) {
  const child = spawn(process.execPath, argv, { env: { ...process.env, ...env } });
  const closed = once(child, "close").then(([code]) => code as number | null);
  const logs: LogEntry[] = [];
  const lines = createInterface({ input: child.stdout }).on("line", (line) => logs.push(JSON.parse(line)));
  let stderr = "";
  child.stderr.on("data", (text) => {
    stderr += text;
  });
  /** Resolves to the first entry with this message, and rejects if the program exits without one. */
  const logged = (message: string) =>
    new Promise<LogEntry>((resolve, reject) => {
      const look = () => {
        const entry = logs.find(({ msg }) => msg === message);
        if (entry === undefined) lines.once("line", look);
        else resolve(entry);
      };
      look();
      closed.then((code) => reject(new Error(`The server exited with ${code}: ${stderr}`)));
    });
  return { child, closed, logs, logged };
}
