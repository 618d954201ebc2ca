import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { manuals, settingsFile } from "../../scripts/ship/manuals.ts";
import { runDnsd, startDnsd, tempFolder } from "../support/dnsd.ts";
import { testWith } from "../support/programs.ts";
import { outputOf, runTask } from "./support.ts";

const manual = (end) => Object.entries(manuals()).find(([path]) => path.endsWith(end))[1];

testWith(["dpkg-deb", "systemd-analyze"], "the .deb serves from anywhere, for a user with no home", async () => {
  using folder = tempFolder();
  const cwd = folder.path;
  Deno.chmodSync(cwd, 0o755);
  const built = await runTask(["package", "--output", cwd]);
  assert.equal(built.code, 0, built.stderr);
  const named = (end) => readdirSync(cwd).filter((name) => name.endsWith(end));
  assert.match(await outputOf(["sha256sum", "-c", ...named(".sha256")], { cwd }), /tar\.gz: OK/);
  await outputOf(["dpkg-deb", "--extract", ...named(".deb"), "root"], { cwd });

  const executable = join(cwd, "root/usr/bin/dnsd");
  const user = Deno.uid() === 0 && { uid: 65534, gid: 65534 };
  const options = { command: [executable], cwd, clearEnv: true, env: { PATH: "/usr/bin:/bin" }, ...user };
  using state = tempFolder();
  Deno.chmodSync(state.path, 0o777);
  const flags = ["--config", "root/etc/dnsd/dnsd.toml", "--state-dir", join(state.path, "dnsd")];
  await using dnsd = await startDnsd([...flags, "--resolver", "none"], options);
  assert.match(readFileSync(join(cwd, "root/etc/dnsd/dnsd.toml"), "utf8"), /^state-dir = "\/var\/lib\/dnsd"$/m);
  assert.deepEqual((await dnsd.ask("localhost")).values, ["127.0.0.1"]);

  const unit = readFileSync(join(cwd, "root/lib/systemd/system/dnsd.service"), "utf8");
  assert.match(unit, /^\[Unit\][^[]*^StartLimitIntervalSec=0$/m);
  assert.match(unit, /^StateDirectory=dnsd\nStateDirectoryMode=0700$/m);
  assert.match(unit, /^Restart=on-failure\nRestartSec=[1-9]/m);
  const moved = folder.write("dnsd.service", unit.replace("/usr/bin/dnsd", executable));
  assert.doesNotMatch(await outputOf(["systemd-analyze", "verify", "--man=no", moved]), /dnsd\.service/);
});

Deno.test("the defaults in the packaged settings file are valid", async () => {
  using folder = tempFolder();
  const file = folder.write("dnsd.toml", settingsFile().replace(/^# (?!.*""$)/gm, ""));
  const { code, stderr } = await runDnsd(["check", "--resolver", "none", "--config", file, "--state-dir", folder.path]);
  assert.equal(code, 0, stderr);
});

testWith(["man"], "the man page shows the settings, without warnings", async () => {
  using folder = tempFolder();
  const page = await outputOf(["man", "--warnings", "-l", folder.write("dnsd.1", manual("dnsd.1"))]);
  assert.match(page, /--pool-size N/);
  assert.doesNotMatch(page, /warning:/);
});

testWith(["bash"], "bash completes flags and their values", async () => {
  const script = `${
    manual("completions/dnsd")
  } _dnsd dnsd --str dnsd; echo $COMPREPLY; _dnsd dnsd b --io; echo $COMPREPLY`;
  assert.equal(await outputOf(["bash", "-c", script]), "--strategy\nbatched\n");
});

testWith(["fish"], "fish completes flags and their values", async () => {
  const script = `${manual(".fish")} complete -C 'dnsd --str'; complete -C 'dnsd --io b'`;
  assert.match(await outputOf(["fish", "--no-config", "-c", script]), /^--strategy\t.*\nbatched/m);
});

testWith(["zsh"], "zsh completes flags and their values", async () => {
  using folder = tempFolder();
  folder.write("_dnsd", manual("_dnsd"));
  folder.write(".zshrc", "fpath=($PWD $fpath); autoload compinit; compinit -u -D; dnsd() { echo got:$*; exit }\n");
  const script = `zmodload zsh/zpty
    zpty shell zsh -di
    zpty -w shell $'dnsd --str\\tro\\t'
    while zpty -r shell line; do print -r -- $line; done`;
  const options = {
    cwd: folder.path,
    env: { ZDOTDIR: folder.path, TERM: "xterm" },
    signal: AbortSignal.timeout(30_000),
  };
  assert.match(await outputOf(["zsh", "-fc", script], options), /got:--strategy round-robin\s/);
});
