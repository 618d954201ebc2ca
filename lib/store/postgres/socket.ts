// The socket to one address, with TLS as libpq sets it up (PostgreSQL manual, "SSL Support").
import type { Buffer } from "node:buffer";
import { createPrivateKey } from "node:crypto";
import { once } from "node:events";
import { connect, isIP, type Socket } from "node:net";
import tls from "node:tls";
import { reasonOf } from "../../base/fault.ts";
import { type ConnectionParameters, type Host, isSocketFolder, type Keywords } from "./parameters.ts";
import { modeOf, readIfThere } from "./user_files.ts";

/** Its length, and the code 80877103. */
const SSL_REQUEST = Uint8Array.of(0, 0, 0, 8, 0x04, 0xd2, 0x16, 0x2f);

/** The server was reached, but TLS could not be set up. */
export class TlsError extends Error {}

export type Encryption = "none" | "offered" | "required";

/** `signal` destroys the socket, whenever it comes. */
export async function openSocket(
  parameters: ConnectionParameters,
  { name, address, port }: Host,
  { encryption, signal }: { encryption: Encryption; signal: AbortSignal },
): Promise<Socket> {
  const { keywords } = parameters;
  const isLocal = isSocketFolder(address);
  if (isLocal && keywords.requirepeer) throw new Error("requirepeer is not supported: leave it out");
  signal.throwIfAborted();
  const owned = <Kind extends Socket>(socket: Kind) => {
    signal.addEventListener("abort", () => socket.destroy());
    return socket.on("error", () => {});
  };
  const path = `${address.replace(/^@/, "\0")}/.s.PGSQL.${port}`;
  const socket = owned(isLocal ? connect({ path }) : connect({ host: address, port }));
  await once(socket, "connect", { signal });
  if (!isLocal) socket.setNoDelay(true);
  if (encryption === "none") return socket;
  if (keywords.sslnegotiation !== "direct" && !await offersTls(socket, signal)) {
    if (encryption === "offered") return socket;
    throw new Error(`the server does not support TLS, and sslmode is ${keywords.sslmode}`);
  }
  try {
    const secure = owned(tls.connect({ socket, host: name, ...tlsOptions(parameters, name) }));
    await once(secure, "secureConnect", { signal });
    return secure;
  } catch (error) {
    throw new TlsError(`TLS failed: ${reasonOf(error)}`);
  }
}

async function offersTls(socket: Socket, signal: AbortSignal): Promise<boolean> {
  socket.write(SSL_REQUEST);
  const [reply] = await Promise.race([once(socket, "data", { signal }), once(socket, "close", { signal })]);
  // Anything after the one byte would have come unencrypted (CVE-2021-23222).
  if (["S", "N"].includes(String(reply))) return String(reply) === "S";
  throw new Error("the server did not answer the request for TLS as PostgreSQL does");
}

/** The files are read for each connection, so that renewed ones are used. */
function tlsOptions({ keywords, namesRoots }: ConnectionParameters, name: string): tls.ConnectionOptions {
  const { sslmode, sslrootcert } = keywords;
  const ca = sslrootcert === "system" ? undefined : readIfThere(sslrootcert);
  const mustVerify = sslmode.startsWith("verify");
  if (mustVerify && !ca && namesRoots && sslrootcert !== "system") {
    throw new Error(`sslrootcert ${sslrootcert} does not exist`);
  }
  if (ca && !ca.includes("CERTIFICATE-----")) throw new Error(`sslrootcert ${sslrootcert} holds no PEM certificate`);
  if (ca && (keywords.sslcrldir || modeOf(keywords.sslcrl) !== undefined)) {
    throw new Error("revocation lists (sslcrl, sslcrldir) are not supported");
  }
  // Anybody can get a certificate from a public authority, so with those the name is always checked.
  const checksName = sslmode === "verify-full" || mustVerify && !ca;
  return {
    ca,
    rejectUnauthorized: mustVerify || ca !== undefined,
    checkServerIdentity: (_, certificate) => checksName ? checkName(name, certificate) : undefined,
    servername: keywords.sslsni === "1" && !isIP(name) ? name : "",
    minVersion: keywords.ssl_min_protocol_version === "TLSv1.3" ? "TLSv1.3" : "TLSv1.2",
    maxVersion: (keywords.ssl_max_protocol_version || "TLSv1.3") as tls.SecureVersion,
    ALPNProtocols: ["postgresql"],
    ...clientIdentity(keywords),
  };
}

/** libpq also finds an address among the DNS names, or as the common name of a certificate that lists no address. */
function checkName(name: string, certificate: tls.PeerCertificate): Error | undefined {
  const others = certificate.subjectaltname?.split(", ") ?? [];
  const isCommonName = certificate.subject?.CN === name && !others.some((each) => each.startsWith("IP Address:"));
  if (isIP(name) && (isCommonName || others.includes(`DNS:${name}`))) return undefined;
  return tls.checkServerIdentity(name, certificate);
}

function clientIdentity({ sslcert, sslcertmode, sslkey, sslpassword }: Keywords): { cert?: Buffer; key?: string } {
  const cert = sslcertmode === "disable" ? undefined : readIfThere(sslcert);
  if (!cert) return {};
  try {
    const key = readIfThere(sslkey);
    if (!key) throw new Error("it does not exist");
    const form = key.includes("-----BEGIN") ? {} : { format: "der", type: "pkcs8" } as const;
    const opened = createPrivateKey({ key, passphrase: sslpassword || undefined, ...form });
    return { cert, key: String(opened.export({ format: "pem", type: "pkcs8" })) };
  } catch (error) {
    throw new Error(`cannot read sslkey ${sslkey}: ${reasonOf(error)}`);
  }
}
