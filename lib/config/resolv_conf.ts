// The system's name servers, as resolv.conf(5) lists them.
import { shown, ValueError } from "../wire/errors.ts";
import { parseUpstream, type UpstreamSpec } from "./values/endpoints.ts";
import { type Fault, UserError } from "../base/fault.ts";
import { withLookalike } from "./values/lookalikes.ts";
import { forEachLine } from "./text_file.ts";

const MAX_WARNINGS = 10;

/** As in glibc, a line that makes no sense is skipped, and a file that cannot be read lists nobody. */
export function readResolvConf(path: string): { servers: UpstreamSpec[]; warnings: Fault[] } {
  const servers = new Map<string, UpstreamSpec>();
  const warnings: Fault[] = [];
  try {
    forEachLine(path, (line, number) => {
      const address = /^\s*nameserver\s+([^\s#;]+)/i.exec(line)?.[1];
      if (!address) return;
      try {
        const server = parseUpstream(dottedQuad(address) ?? address);
        servers.set(server.label, server);
      } catch (error) {
        if (!(error instanceof ValueError)) throw error;
        const message = withLookalike(`${shown(address)} is not an IP address, so the line is skipped`, address);
        if (warnings.length < MAX_WARNINGS) warnings.push({ place: `${path}:${number}`, message });
      }
    });
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    warnings.push({ place: "", message: error.message });
  }
  return { servers: [...servers.values()], warnings };
}

/** The forms of inet_aton(3): parts may be octal or hexadecimal, and the last fills what is left, as in `127.1`. */
function dottedQuad(text: string): string | undefined {
  // The URL standard reads a numeric host by the same rules.
  return /^(?:(?:0x[\da-f]+|\d+)(?:\.(?!$)|$)){1,4}$/i.test(text) ? URL.parse(`http://${text}`)?.hostname : undefined;
}
