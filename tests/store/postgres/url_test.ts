// Each URL is given to psql too, which must agree on whether it connects, as whom, and whether with TLS.
import assert from "node:assert/strict";
import { reasonOf } from "../../../lib/base/fault.ts";
import { readParameters } from "../../../lib/store/postgres/parameters.ts";
import { openSession } from "../../../lib/store/postgres/session.ts";
import { makeCertificates, openssl } from "../../support/certificates.ts";
import { tempFolder } from "../../support/dnsd.ts";
import { PASSWORD, POSTGRES, TestPostgres } from "../../support/postgres.ts";
import { findProgram, testWith } from "../../support/programs.ts";
import { add, eventually, INSERT, Scene } from "../support.ts";

const FACTS =
  `SELECT concat_ws(' ', current_user, CASE WHEN ssl THEN 'tls' WHEN inet_server_port() IS NULL THEN 'socket'
  ELSE 'plain' END, nullif(current_setting('work_mem'), '4MB')) AS facts FROM pg_stat_ssl WHERE pid = pg_backend_pid()`;
const RULES = `local all all trust
hostssl all secure all trust
hostnossl all clear all trust
hostssl all holder all cert
host all dnsd all scram-sha-256
`;
const read = Deno.readTextFileSync;

async function ours(url, env) {
  const options = { timeoutMs: 5000, signal: new AbortController().signal, onNotify() {}, onClose() {} };
  const session = await openSession(readParameters(url, (name) => env[name]), options);
  try {
    return (await session.sql.unsafe(FACTS))[0].facts;
  } finally {
    await session.end();
  }
}

/** A case is a URL, what comes of it or the pattern of our error, and variables. */
async function compare(test, HOME, cases) {
  for (const [url, expected, variables] of cases) {
    await test.step(`${url} ${JSON.stringify(variables) ?? ""}`, async () => {
      const env = { HOME, ...variables };
      const psql = new Deno.Command(findProgram("psql"), { args: ["-XwAtc", FACTS, url], env, clearEnv: true });
      const [{ stdout }, result] = await Promise.all([psql.output(), ours(url, env).catch(reasonOf)]);
      const isRefused = expected instanceof RegExp;
      assert.equal(new TextDecoder().decode(stdout).trim(), isRefused ? "" : expected, "psql");
      (isRefused ? assert.match : assert.equal)(result, expected);
    });
  }
}

function startWithTls({ cert, key, ca }) {
  const files = { "server.crt": read(cert), "server.key": read(key), "ca.crt": read(ca), "pg_hba.conf": RULES };
  return TestPostgres.create({ settings: ["ssl=on", "ssl_ca_file=ca.crt"], files });
}

testWith([...POSTGRES, "psql", "openssl"], "a URL and the variables mean what they mean to psql", async (test) => {
  using folder = tempFolder();
  using elsewhere = tempFolder();
  const home = folder.path;
  const identity = makeCertificates(home, { names: ["localhost"] });
  const [{ ca }, otherCa] = [identity, makeCertificates(elsewhere.path).ca];
  const holder = makeCertificates(home, { names: ["holder"] });
  openssl("pkey", "-in", holder.key, "-aes256", "-passout", "pass:sesame", "-out", `${home}/locked.key`);
  await using server = await startWithTls(identity);
  await using plain = await TestPostgres.create({ settings: ["default_transaction_read_only=on"] });
  await server.query("CREATE USER secure; CREATE USER clear; CREATE USER holder");
  const { port } = server;
  const at = (user, query = "", host = "127.0.0.1") => `postgres://${user}@${host}:${port}/postgres?${query}`;
  const login = `dnsd:${PASSWORD}`;
  const both = `postgres://${login}@127.0.0.1:${plain.port},127.0.0.1:${port}/postgres`;
  const passwords = `# a comment\nother:*:*:*:wrong\n127.0.0.1:${port}:*:dnsd:${PASSWORD.replace("-", "\\-")}\n`;
  Deno.writeTextFileSync(`${home}/passwords`, passwords, { mode: 0o600 });
  Deno.writeTextFileSync(`${home}/.pg_service.conf`, `[dns]\nhost=127.0.0.1\nport=${port}\nuser=clear\n[b]\nuser=b\n`);
  Deno.mkdirSync(`${elsewhere.path}/.postgresql`);
  Deno.copyFileSync(otherCa, `${elsewhere.path}/.postgresql/root.crt`);
  await compare(test, home, [
    [at(login), "dnsd tls"],
    [at("clear"), "clear plain"],
    [plain.url, "dnsd plain"],
    [at(login, "sslmode=allow"), "dnsd plain"],
    [at("secure", "sslmode=allow"), "secure tls"],
    [at("secure", "sslmode=disable"), /no pg_hba.conf entry/],
    [at("secure"), /no pg_hba.conf entry/, { PGSSLMODE: "disable" }],
    [at("secure", "sslmode=require"), "secure tls", { PGSSLMODE: "disable" }],
    [at("secure", "ssl=true"), "secure tls"],
    [at("secure", "sslmode=requir"), /sslmode cannot be "requir"/],
    [`${plain.url}?sslmode=require`, /does not support TLS/],
    [at("secure", `sslmode=require&sslrootcert=${otherCa}`), /TLS failed/],
    [at("secure", "sslmode=require"), /TLS failed/, { HOME: elsewhere.path }],
    [at(login, `sslrootcert=${otherCa}`), "dnsd plain"],
    [at("secure", `sslmode=verify-ca&sslrootcert=${ca}`), "secure tls"],
    [at("secure", "sslmode=verify-ca"), /TLS failed/],
    [at("secure", "sslmode=verify-ca&sslrootcert=/missing"), /\/missing does not exist/],
    [at("secure", `sslmode=verify-full&sslrootcert=${ca}`), /TLS failed/],
    [at("secure", "sslmode=verify-full", "localhost"), "secure tls", { PGSSLROOTCERT: ca }],
    [at("secure", "sslmode=verify-full&sslsni=0&hostaddr=127.0.0.1", "localhost"), "secure tls", { PGSSLROOTCERT: ca }],
    [at("secure", "sslmode=verify-full&hostaddr=127.0.0.1", "other.test"), /TLS failed/, { PGSSLROOTCERT: ca }],
    [at("holder", "sslmode=require"), /certificate/],
    [at("holder", `sslcert=${holder.cert}`), "holder tls", { PGSSLKEY: holder.key }],
    [at("holder", `sslcert=${holder.cert}&sslkey=${home}/locked.key&sslpassword=sesame`), "holder tls"],
    [at(login, "channel_binding=require"), "dnsd tls"],
    [at(login, "channel_binding=require&sslmode=disable"), /channel_binding/],
    [`postgres://clear@/postgres?host=${server.folder}&port=${port}&sslmode=require`, "clear socket"],
    [at("clear", "", encodeURIComponent(server.folder)), "clear socket"],
    ["postgres://", "clear socket", {
      PGHOST: server.folder,
      PGPORT: `${port}`,
      PGUSER: "clear",
      PGDATABASE: "postgres",
    }],
    [at("clear", "", `${encodeURIComponent(home)}:1,127.0.0.1`), "clear plain"],
    [both, "dnsd plain", { PGTARGETSESSIONATTRS: "any" }],
    [`${both}?target_session_attrs=read-write`, "dnsd tls"],
    [`${both}?target_session_attrs=prefer-standby`, "dnsd plain"],
    [`${both}?target_session_attrs=standby`, /is not standby/],
    [at("clear", "options=-c%20work_mem%3D5MB&connect_timeout=5&keepalives_count=3"), "clear plain 5MB"],
    [at("clear"), "clear plain 6MB", { PGOPTIONS: "-c work_mem=6MB" }],
    [at("clear", "sslmod=require"), /unrecognized configuration parameter "sslmod"/],
    [at("dnsd"), /wants a password/],
    [at("dnsd"), "dnsd tls", { PGPASSWORD: PASSWORD }],
    [at("dnsd", `passfile=${home}/passwords`), "dnsd tls"],
    ["postgres:///postgres?service=dns", "clear plain", { PGUSER: "secure" }],
    ["postgres:///postgres", /service "none" is not in/, { PGSERVICE: "none" }],
  ]);
});

testWith(
  [...POSTGRES, "psql", "openssl"],
  "certificates as PostgreSQL's manual makes them are verified",
  async (test) => {
    using folder = tempFolder();
    const [root, leaf, key, request] = ["root.crt", "leaf.crt", "key", "csr"].map((name) => `${folder.path}/${name}`);
    const other = makeCertificates(folder.path);
    // One signs itself and is marked as an authority, and one is of X.509 version 1. Both have a common name alone.
    openssl("req", "-new", "-x509", "-nodes", "-text", "-out", root, "-keyout", key, "-subj", "/CN=localhost");
    openssl("req", "-new", "-key", key, "-out", request, "-subj", "/CN=127.0.0.1");
    openssl("x509", "-req", "-in", request, "-text", "-CA", other.ca, "-CAkey", `${folder.path}/ca.key`, "-out", leaf);
    const setups = [[root, root, "localhost", "127.0.0.1", other.ca], [leaf, other.ca, "127.0.0.1", "localhost", root]];
    for (const [cert, ca, name, wrongName, wrongCa] of setups) {
      await using server = await startWithTls({ cert, key, ca });
      const at = (host, query) => `${server.url.replace("127.0.0.1", host)}?sslmode=${query}`;
      await compare(test, folder.path, [
        [at(name, "require"), "dnsd tls"],
        [at(name, `verify-full&sslrootcert=${ca}`), "dnsd tls"],
        [at(wrongName, `verify-ca&sslrootcert=${ca}`), "dnsd tls"],
        [at(wrongName, `verify-full&sslrootcert=${ca}`), /TLS failed/],
        [at(name, `verify-ca&sslrootcert=${wrongCa}`), /TLS failed/],
        [at(name, "verify-full"), /TLS failed/],
      ]);
    }
  },
);

testWith([...POSTGRES, "pgbouncer"], "records are written and followed through PgBouncer in session mode", async () => {
  await using server = await TestPostgres.create();
  await server.query("CREATE SCHEMA dns");
  await using bouncer = await server.startBouncer(server.url);
  await using scene = new Scene(`${bouncer.url}?search_path=dns`);
  const { store, sink } = await scene.follow();
  await add(store, "a.test A 10.0.0.1");
  await server.query(`${INSERT.replace("records", "dns.records")} VALUES ('b.test', 'A', '10.0.0.2')`);
  await eventually(() => sink.lines, ["a.test. 60 A 10.0.0.1", "b.test. 60 A 10.0.0.2"]);
});
