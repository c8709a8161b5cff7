// Follows PEM files, so that certificates can be renewed while a server runs.
import { readFileSync, watchFile } from "node:fs";

/** PEM texts, or the paths of their files. */
export interface TlsCredentials {
  ca?: string | undefined;
  cert?: string | undefined;
  key?: string | undefined;
}

export interface TlsFilesListener {
  onChange(credentials: TlsCredentials): void | Promise<void>;
  /** The files are not usable as they are now. `detail` holds nothing of their content. */
  onFault(detail: string): void;
}

/** Polling follows symbolic links, so it also sees Kubernetes swap a Secret's folder. `fs.watch` would not. */
const POLL_MS = 500;
const PARTS = ["ca", "cert", "key"] as const;

/** OpenSSL would accept a list of authorities that is empty or cut short, and a key of another algorithm. */
async function assertUsable(credentials: TlsCredentials): Promise<void> {
  const [crypto, tls] = await Promise.all([import("node:crypto"), import("node:tls")]);
  for (const part of PARTS) {
    const text = credentials[part];
    if (text === undefined) continue;
    const blocks = text.match(/-----END [^-\n]+-----/g)?.length ?? 0;
    if (blocks === 0 || blocks !== text.match(/^-----B/gm)?.length) {
      throw new Error(`The ${part} file is not complete PEM.`);
    }
  }
  tls.createSecureContext(credentials);
  const { cert, key } = credentials;
  if (cert === undefined || key === undefined) return;
  if (!new crypto.X509Certificate(cert).checkPrivateKey(crypto.createPrivateKey(key))) {
    throw new Error("The key is not the certificate's.");
  }
}

/**
 * Tells the listener whenever the files come to hold other usable credentials than those in force.
 * The returned function looks at once. Nothing here keeps the process alive.
 */
export function watchTlsFiles(
  paths: TlsCredentials,
  inForce: TlsCredentials,
  listener: TlsFilesListener,
): () => Promise<void> {
  const watched = PARTS.flatMap((part) => (paths[part] === undefined ? [] : [[part, paths[part]] as const]));
  let current = inForce;
  const check = async (): Promise<void> => {
    try {
      const read: TlsCredentials = Object.fromEntries(
        watched.map(([part, path]) => [part, readFileSync(path, "utf8")]),
      );
      if (watched.every(([part]) => read[part] === current[part])) return;
      await assertUsable(read);
      await listener.onChange(read);
      current = read;
    } catch (error) {
      listener.onFault((error as Error).message);
    }
  };
  let latest = Promise.resolve();
  const enqueueCheck = (): Promise<void> => {
    latest = latest.then(check);
    return latest;
  };
  for (const [, path] of watched) watchFile(path, { interval: POLL_MS, persistent: false }, enqueueCheck);
  // The files may have changed between the first reading and the first poll.
  if (watched.length > 0) setTimeout(enqueueCheck, POLL_MS).unref();
  return enqueueCheck;
}
