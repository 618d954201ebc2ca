// Each scenario runs in a network namespace of its own, which has no way out.
import assert from "node:assert/strict";
import { DNSD, runDnsd } from "../support/dnsd.ts";
import { testInNamespace } from "../support/programs.ts";
import { ENGINES } from "./support.ts";

const PRELUDE = `
  trap 'kill $started' EXIT
  ip link set lo up
  unshare -n sleep 120 & other=$!; started=$other
  while [ "$(readlink /proc/$other/ns/net)" = "$(readlink /proc/$$/ns/net)" ]; do sleep 0.05; done
  peer() { nsenter -t $other -n "$@"; }
  link() {
    ip link add s$1 type veth peer name c$1 netns $other
    ip link set s$1 addrgenmode none up; peer ip link set c$1 addrgenmode none up
  }
  ask="kdig +retry=0 +timeout=5 +short"
  dnsd=("$@")
  serve() {
    "\${dnsd[@]}" --workers 1 --listen 127.0.0.1:$1 "\${@:2}" >&2 & started="$started $!"
    until $ask +tcp @127.0.0.1 -p $1 localhost >/dev/null 2>&1; do kill -0 $! || exit; sleep 0.1; done
  }`;

function scenario(name, script, expected) {
  testInNamespace(["kdig", "nsenter"], name, async () => {
    const command = ["unshare", "-rn", "bash", "-c", `${PRELUDE}\n${script}`, "bash", ...DNSD];
    const { stdout, stderr } = await runDnsd([], { command, env: { PATH: `${Deno.env.get("PATH")}:/usr/sbin` } });
    assert.deepEqual(stdout.trim().split(/\s+/), expected, stdout + stderr);
  });
}

for (const engine of ENGINES) {
  scenario(
    `${engine}: link-local clients on two links are answered`,
    `for n in 1 2; do link $n; ip addr add fe80::1/64 dev s$n nodad; peer ip addr add fe80::c$n/64 dev c$n nodad; done
    serve 5300 --io ${engine} --resolver none --listen [::]:5353
    for n in 1 2; do peer $ask -p 5353 @fe80::1%c$n localhost; done`,
    ["127.0.0.1", "127.0.0.1"],
  );

  scenario(
    `${engine}: a reply that is longer than the MTU arrives`,
    `ip link set lo mtu 1200
    serve 5300 --io ${engine} --resolver none --record 'big.test TXT ${`${"a".repeat(230)} `.repeat(5)}'
    $ask +bufsize=1232 -p 5300 @127.0.0.1 big.test TXT`,
    Array(5).fill(`"${"a".repeat(230)}"`),
  );

  scenario(
    `${engine}: no forwarded query fails when our address changes`,
    `from() { ip addr add $1/32 dev lo; ip route replace local 10.8.0.1 dev lo table local src $1; }
    from 10.8.0.2; ip addr add 10.8.0.1/32 dev lo; ip route flush table local proto kernel to 10.8.0.1
    serve 5301 --resolver none --listen 10.8.0.1:5353 --record '*.example A 192.0.2.1'
    serve 5300 --io ${engine} --resolver 10.8.0.1:5353 --pool-size 2
    $ask -p 5300 @127.0.0.1 a{1..10}.example
    from 10.8.0.3; ip addr del 10.8.0.2/32 dev lo
    $ask -p 5300 @127.0.0.1 b{1..10}.example`,
    Array(20).fill("192.0.2.1"),
  );
}
