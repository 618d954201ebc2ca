// The ways in which a file gets saved.
import assert from "node:assert/strict";
import { address, eventually, sleep, startUpstream } from "../../support/dns.ts";
import { startDnsd, tempFolder } from "../../support/dnsd.ts";
import { IS_LINUX, serves, startConfigured, zoneText } from "../support.ts";

const settings = (ip) => `resolver = "none"\nrecord = ["app.test A ${ip}"]\n`;

Deno.test("a save in place, by rename, and by delete and create is applied, and SIGHUP reloads", async () => {
  await using dnsd = await startConfigured(settings("10.0.0.1"));
  const { folder, path } = dnsd;
  folder.write("dnsd.toml", settings("10.0.0.2"));
  await serves(dnsd, "app.test", "10.0.0.2");
  Deno.renameSync(folder.write("next", settings("10.0.0.3")), path);
  await serves(dnsd, "app.test", "10.0.0.3");
  Deno.removeSync(path);
  await dnsd.refusal(/dnsd.toml: cannot be read/);
  await serves(dnsd, "app.test", "10.0.0.3");
  folder.write("dnsd.toml", settings("10.0.0.4"));
  await eventually(() => dnsd.logged("reloaded").length === 3);
  await serves(dnsd, "app.test", "10.0.0.4");
  dnsd.signal("SIGHUP");
  await eventually(() => dnsd.logged("reloaded").length === 4);
});

Deno.test("a symlink that is swapped as Kubernetes does it is followed, time after time", async () => {
  using folder = tempFolder();
  const at = (name) => `${folder.path}/${name}`;
  function publish(version) {
    Deno.mkdirSync(at(`..${version}`));
    folder.write(`..${version}/dnsd.toml`, settings(`10.0.0.${version}`));
    Deno.symlinkSync(`..${version}`, at("..next"));
    Deno.renameSync(at("..next"), at("..data"));
    if (version > 1) Deno.removeSync(at(`..${version - 1}`), { recursive: true });
  }
  publish(1);
  Deno.symlinkSync("..data/dnsd.toml", at("dnsd.toml"));
  await using dnsd = await startDnsd(["--config", at("dnsd.toml")]);
  for (const version of [2, 3]) {
    publish(version);
    await serves(dnsd, "app.test", `10.0.0.${version}`);
  }
});

for (const way of IS_LINUX ? ["in place", "in place while others read it", "after deleting it"] : []) {
  Deno.test(`a slow writer that saves the settings ${way} sends no private name to the public resolver`, async () => {
    using outside = startUpstream();
    using inside = startUpstream(address("10.0.0.1"));
    const [head, tail] = [`resolver = "${outside.address}"\n`, `forward = ["corp=${inside.address}"]\n`];
    await using dnsd = await startConfigured(head + tail);
    if (way === "after deleting it") Deno.removeSync(dnsd.path);
    {
      using file = Deno.createSync(dnsd.path);
      file.writeSync(new TextEncoder().encode(head));
      await sleep(200);
      if (way.includes("others read")) Deno.readFileSync(dnsd.path);
      await sleep(1300);
      assert.deepEqual((await dnsd.ask("secret.corp")).values, ["10.0.0.1"]);
      file.writeSync(new TextEncoder().encode(`${tail}record = ["app.test A 10.0.0.2"]\n`));
    }
    await serves(dnsd, "app.test", "10.0.0.2");
    assert.deepEqual(outside.asked("corp"), []);
  });
}

Deno.test("a zone that is saved is served, a broken one leaves the old, and a glob gains and loses files", async () => {
  const files = { "a.zone": zoneText("a.test", "www A 10.0.0.1") };
  await using dnsd = await startConfigured(`resolver = "none"\nzone = ["*.zone"]\n`, { files });
  dnsd.folder.write("a.zone", zoneText("a.test", "www A 10.0.0.256"));
  await dnsd.refusal(/a\.zone:5: "10.0.0.256"/);
  const gained = dnsd.folder.write("b.zone", zoneText("b.test", "www A 10.0.0.2"));
  await serves(dnsd, "www.b.test", "10.0.0.2");
  assert.deepEqual((await dnsd.ask("www.a.test")).values, ["10.0.0.1"]);
  dnsd.folder.write("a.zone", zoneText("a.test", "www A 10.0.0.3"));
  await serves(dnsd, "www.a.test", "10.0.0.3");
  Deno.removeSync(gained);
  await eventually(async () => (await dnsd.ask("www.b.test")).status === "REFUSED");
});

Deno.test("hosts files, blocklists and the token file are read again when saved", async () => {
  using upstream = startUpstream();
  const files = { hosts: "10.0.0.1 nas.lan\n", ads: "old.example\n", token: "first\n" };
  const text = `resolver = "${upstream.address}"\nhosts = "hosts"\nblock = "ads"\nadmin-token-file = "token"\n`;
  await using dnsd = await startConfigured(text, { files, env: { DNS_SERVER_ADMIN_TOKEN: "" } });
  async function statusWith(token) {
    const response = await dnsd.http("/api/explain?name=nas.lan", { headers: { authorization: `Bearer ${token}` } });
    return (await response.text(), response.status);
  }
  await serves(dnsd, "new.example", "198.51.100.1");
  dnsd.folder.write("ads", "new.example\n");
  dnsd.folder.write("token", "second\n");
  dnsd.folder.write("hosts", "10.0.0.2 nas.lan\n");
  await serves(dnsd, "nas.lan", "10.0.0.2");
  assert.equal((await dnsd.ask("new.example")).status, "NXDOMAIN");
  dnsd.folder.write("token", "");
  await dnsd.refusal(/token:1: is not a token/);
  assert.deepEqual([await statusWith("first"), await statusWith("second")], [401, 200]);
});
