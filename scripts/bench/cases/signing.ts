// The cases of `--sign`.
import { Rcode } from "../../../lib/wire/mod.ts";
import { offer, writeQueries } from "../load.ts";
import { HOSTS, hosts, missing, ORIGIN, type Workload, writeZone } from "../names.ts";
import { folder } from "../processes.ts";
import { type Entrant, type Race, race } from "../race.ts";
import { type Case, goal } from "../report.ts";
import { type Server, startDnsd, startPeer } from "../servers.ts";

const signedHosts: Workload = (index) => ({ ...hosts(index), dnssecOk: true });
/** Both servers deny a name as one that has no records. */
const signedDenials: Workload = (index) => ({ ...missing(index), rcode: Rcode.NOERROR, dnssecOk: true });

function startSigning(zone: string): Promise<Server> {
  return startDnsd({ zone, flags: ["--sign", ORIGIN, "--state-dir", Deno.makeTempDirSync({ dir: folder })] });
}

/** dnsd against one rival, whose queries a CPU second it must reach by `factor`. */
function duel(about: string, factor: number, rules: (zone: string) => Race): Case {
  return {
    about,
    async run(options) {
      const chosen = rules(writeZone("signed.zone"));
      const { name } = chosen.entrants[1];
      const report = await race({ ...chosen, isFlood: true }, options);
      const ratio = name in report.rows ? report.rows[name]["× CPU"] : NaN;
      return {
        ...report,
        goals: [goal(`queries a CPU second, × ${name}`, ratio, ["at least", factor]), ...report.goals],
      };
    },
  };
}

function withSignedHosts(zone: string): Entrant {
  return {
    name: "signed",
    workload: signedHosts,
    async start() {
      const server = await startSigning(zone);
      await offer(server, writeQueries(signedHosts, HOSTS), { window: 50 });
      return server;
    },
  };
}

export const signingCases: Record<string, Case> = {
  "signed-hits": duel("10,000 cached names with their signatures, beside the same unsigned", 0.9, (zone) => ({
    entrants: [withSignedHosts(zone), { name: "unsigned", start: () => startDnsd({ zone }) }],
  })),
  "signed-denials": duel("random names under --sign, beside Knot's online signing", 1, (zone) => ({
    entrants: [
      { name: "dnsd", start: () => startSigning(zone) },
      { name: "Knot DNS", isPeer: true, start: () => startPeer("Knot DNS", { zone }) },
    ],
    workload: signedDenials,
    isOnce: true,
    window: 100,
  })),
};
