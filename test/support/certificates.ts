import { generateKeyPairSync, type KeyObject, randomBytes, sign } from "node:crypto";

/** One DER value. Node can read certificates but not make them, and `npm test` may not count on openssl. */
function der(tag: number, ...parts: (Buffer | string)[]) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const { length } = body;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 255];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}

const sequence = (...parts: Buffer[]) => der(0x30, ...parts);
const oid = (hex: string) => der(6, Buffer.from(hex, "hex"));
const nameOf = (commonName: string) => sequence(der(0x31, sequence(oid("550403"), der(12, commonName))));
const inDays = (days: number) =>
  der(23, `${new Date(Date.now() + days * 86_400_000).toISOString().replace(/\D/g, "").slice(2, 14)}Z`);

const ECDSA_SHA256 = sequence(oid("2a8648ce3d040302"));
const IS_AUTHORITY = sequence(oid("551d13"), der(4, sequence(der(1, Buffer.from([255])))));
const ON_LOOPBACK = sequence(
  oid("551d11"),
  der(4, sequence(der(0x82, "localhost"), der(0x87, Buffer.from([127, 0, 0, 1])))),
);

function certify(subject: string, extension: Buffer, issuer?: { name: string; privateKey: KeyObject }) {
  const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const signed = sequence(
    der(0xa0, der(2, Buffer.from([2]))),
    der(2, Buffer.from([1]), randomBytes(8)),
    ECDSA_SHA256,
    nameOf(issuer?.name ?? subject),
    sequence(inDays(-1), inDays(1)),
    nameOf(subject),
    publicKey.export({ type: "spki", format: "der" }),
    der(0xa3, sequence(extension)),
  );
  const signature = der(3, Buffer.from([0]), sign("sha256", signed, issuer?.privateKey ?? privateKey));
  const lines = sequence(signed, ECDSA_SHA256, signature)
    .toString("base64")
    .match(/.{1,64}/g) as string[];
  const cert = `-----BEGIN CERTIFICATE-----\n${lines.join("\n")}\n-----END CERTIFICATE-----\n`;
  return {
    name: subject,
    privateKey,
    cert,
    key: privateKey.export({ type: "pkcs8", format: "pem" }) as string,
  };
}

/** A new authority, and a certificate from it for loopback that serves both servers and clients. All in PEM. */
export function makeCertificates() {
  const authority = certify("Test authority", IS_AUTHORITY);
  const { cert, key } = certify("Test service", ON_LOOPBACK, authority);
  return { ca: authority.cert, cert, key };
}
