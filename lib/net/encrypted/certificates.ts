// Certificates and keys in PEM files (RFC 7468), checked before use so that a bad renewal never replaces a good one.
import type { KeyObject, X509Certificate } from "node:crypto";
import { reasonOf, UserError } from "../../base/fault.ts";
import { readText } from "../../config/text_file.ts";

/** A certificate chain and its private key, as PEM. */
export interface Identity {
  cert: string;
  key: string;
}

interface Block {
  label: string;
  text: string;
  /** The file and line at which it begins. */
  place: string;
}

/** The two paths may name one file. Throws a `UserError` that names the file at fault. */
export function readIdentity(certPath: string, keyPath: string): Identity {
  const chain = readCertificates(certPath);
  const key = readKey(keyPath);
  if (!chain[0].checkPrivateKey(key)) {
    const isMisordered = chain.some((certificate) => certificate.checkPrivateKey(key));
    throw new UserError(
      isMisordered
        ? `${certPath}: the certificate of the key in ${keyPath} is not the first: put it before its issuers`
        : `${keyPath}: this is not the key of the certificate in ${certPath}: give the pair that was made together`,
    );
  }
  return { cert: chain.map(printCertificate).join(""), key: String(key.export({ type: "pkcs8", format: "pem" })) };
}

/** Each certificate in a file of trusted roots, as PEM. Throws a `UserError` that names the file. */
export function readRoots(path: string): string[] {
  return readCertificates(path).map(printCertificate);
}

export function isSameIdentity(a: Identity, b: Identity): boolean {
  return a.cert === b.cert && a.key === b.key;
}

/** Loaded on first use, since it is slow to load and most servers need none of it. */
function nodeCrypto() {
  return process.getBuiltinModule("node:crypto");
}

function printCertificate(certificate: X509Certificate): string {
  return `${certificate.toString().trim()}\n`;
}

function readCertificates(path: string): X509Certificate[] {
  const blocks = readBlocks(path).filter(({ label }) => label === "CERTIFICATE");
  if (blocks.length === 0) {
    throw new UserError(`${path}: holds no certificate: give a PEM file with "-----BEGIN CERTIFICATE-----"`);
  }
  return blocks.map(({ text, place }) => {
    try {
      return new (nodeCrypto().X509Certificate)(text);
    } catch (error) {
      throw new UserError(`${place}: the certificate is damaged (${reasonOf(error)}): fetch it again`);
    }
  });
}

function readKey(path: string): KeyObject {
  const block = readBlocks(path).find(({ label }) => label.endsWith("PRIVATE KEY"));
  if (!block) throw new UserError(`${path}: holds no private key: give a PEM file with "-----BEGIN PRIVATE KEY-----"`);
  if (/BEGIN ENCRYPTED|Proc-Type: *4,ENCRYPTED/.test(block.text)) {
    throw new UserError(`${block.place}: the key is encrypted: remove its passphrase with "openssl pkey"`);
  }
  let key: KeyObject;
  try {
    key = nodeCrypto().createPrivateKey(block.text);
  } catch (error) {
    throw new UserError(`${block.place}: the key is damaged (${reasonOf(error)}): fetch it again`);
  }
  if (canSign(key)) return key;
  throw new UserError(
    `${block.place}: TLS cannot use this kind of key: use P-256, P-384, Ed25519, or RSA of 2048 to 4096 bits`,
  );
}

/** Whether Deno's TLS takes the key, which it would otherwise show only in the listener. */
function canSign({ asymmetricKeyType: type, asymmetricKeyDetails: details }: KeyObject): boolean {
  const bits = details?.modulusLength ?? 0;
  if (type === "ec") return /^(prime256v1|secp384r1|p256|p384)$/.test(details?.namedCurve ?? "");
  return type === "ed25519" || type === "rsa" && bits >= 2048 && bits <= 4096;
}

/** Text between the blocks is ignored (RFC 7468 §2). */
function readBlocks(path: string): Block[] {
  const blocks: Block[] = [];
  let open: Block | undefined;
  for (const [index, padded] of readText(path).split("\n").entries()) {
    const line = padded.trim();
    if (!open && line.startsWith("-----")) {
      open = { label: /^-----BEGIN (.+)-----$/.exec(line)?.[1] ?? "", text: "", place: `${path}:${index + 1}` };
    } else if (open && line.startsWith("-----BEGIN")) break;
    if (!open || line === "") continue;
    open.text += `${line}\n`;
    if (line !== `-----END ${open.label}-----`) continue;
    blocks.push(open);
    open = undefined;
  }
  if (open) throw new UserError(`${open.place}: this PEM block has no END line: the file is cut short or half written`);
  return blocks;
}
