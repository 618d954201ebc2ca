import assert from "node:assert/strict";
import { parseListen } from "../../../lib/config/values/endpoints.ts";
import { systemServers } from "../../../lib/server/loading/upstream_plan.ts";
import { tempFolder } from "../../support/dnsd.ts";

function serversFor(listen, ...texts) {
  using folder = tempFolder();
  const paths = texts.map((text, at) => folder.write(`resolv${at}.conf`, text));
  return systemServers({ listen: [parseListen(listen)] }, paths).servers.map(({ label }) => label);
}

Deno.test("the system's servers are those of resolv.conf, in order", () => {
  const text = "# nameserver 10.9.9.9\nsearch lan\nnameserver 10.0.0.1 # router\r\nnameserver\tfe80::1%eth0\n";
  assert.deepEqual(serversFor("0.0.0.0:2053", text), ["10.0.0.1:53", "[fe80::1%eth0]:53"]);
});

Deno.test("this server is left out, and systemd's list stands in when no other is left", () => {
  assert.deepEqual(serversFor("[::]:53", "nameserver 127.0.0.1\nnameserver 203.0.113.1"), ["203.0.113.1:53"]);
  assert.deepEqual(serversFor("0.0.0.0:53", "nameserver 127.0.0.53", "nameserver 203.0.113.2"), ["203.0.113.2:53"]);
  assert.throws(() => serversFor("127.0.0.1:53", "nameserver 127.0.0.1"), /other than this one: give --resolver/);
});

Deno.test("a bad address is skipped with a warning, and those of inet_aton are read", () => {
  using folder = tempFolder();
  const path = folder.write(
    "resolv.conf",
    "\nnameserver 10.0.0.256\nnameserver\nnameserver 10.1;x\nnameserver 012.0.0.2",
  );
  const { servers, warnings } = systemServers({ listen: [] }, [path]);
  assert.deepEqual(servers.map(({ label }) => label), ["10.0.0.1:53", "10.0.0.2:53"]);
  assert.deepEqual(warnings.map(({ place }) => place), [`${path}:2`]);
});

Deno.test("an empty or missing file is waited for", () => {
  using folder = tempFolder();
  for (const path of [folder.write("empty", "# No network yet\n"), `${folder.path}/missing`]) {
    const { servers, warnings } = systemServers({ listen: [] }, [path]);
    assert.deepEqual(servers, []);
    assert.match(warnings.at(-1).message, /no name server yet/);
  }
});
