import assert from "node:assert/strict";
import { specialName } from "../../lib/local/mod.ts";
import { privateZoneAt, reverseName } from "../../lib/local/reverse_names.ts";
import { parseIp } from "../../lib/wire/text/addresses.ts";
import { parseName, printName, Type } from "../../lib/wire/mod.ts";
import { ask, load, namesOf, said, short } from "./support.ts";

const reverse = (address) => printName(reverseName(parseIp(address)));
const data = (names, question) =>
  ask(names, "single", question)?.slice(1).filter((line) => !line.startsWith("authority")).map((line) =>
    line.split(" ").at(-1)
  );

Deno.test("a record answers for its name or wildcard, and for nothing beside or below", () => {
  const record = ["app.test A 10.0.0.1", "*.dev.test A 10.0.0.2", "*.b.dev.test A 10.0.0.3", "a.dev.test TXT x"];
  const names = namesOf({}, { record });
  const questions = ["app.test A", "app.test AAAA", "x.a.dev.test A", "x.b.dev.test A", "a.dev.test A"];
  assert.deepEqual(questions.map((one) => data(names, one)), [["10.0.0.1"], [], ["10.0.0.2"], ["10.0.0.3"], []]);
  for (const name of ["test", "dev.test", "x.app.test"]) assert.equal(data(names, `${name} A`), undefined);
  assert.deepEqual(names.single(parseName("app.test"), Type.A).places(), ["--record"]);
});

Deno.test("a single CNAME or DNAME is handed on to be followed", () => {
  const names = namesOf({}, { record: ["www.test CNAME App.test", "old.test DNAME new.test"] });
  assert.deepEqual(ask(names, "single", "www.test A"), ["NOERROR", "www.test. 60 CNAME App.test.", "alias app.test."]);
  assert.deepEqual(ask(names, "single", "www.test CNAME"), ["NOERROR", "www.test. 60 CNAME App.test."]);
  assert.equal(ask(names, "single", "a.old.test A").at(-1), "alias a.new.test.");
});

Deno.test("a bad or conflicting record is a fault that names it", () => {
  const { faults } = load({}, { record: ["a.test A 1.2.3", "b.test A 10.0.0.1", "b.test CNAME c.test"] });
  assert.match(said(faults).join("\n"), /^--record "a.test A 1.2.3": .*IPv4.*\n--record: b.test. has both a CNAME/);
});

Deno.test("a hosts file answers both ways, and an address leads to its first name", () => {
  const hosts = "# lab\n10.0.0.7\tNAS.lan nas # disk\nfd00::7 nas.lan\n10.0.0.7 bücher.lan nas\n0.0.0.0 off.lan\n";
  const names = namesOf({ "lab.hosts": hosts });
  const questions = [
    "nas A",
    "nas.lan AAAA",
    "xn--bcher-kva.lan A",
    `${reverse("10.0.0.7")} PTR`,
    `${reverse("fd00::7")} PTR`,
  ];
  assert.deepEqual(questions.map((one) => data(names, one).join()), [
    "10.0.0.7",
    "fd00::7",
    "10.0.0.7",
    "nas.lan.",
    "nas.lan.",
  ]);
  assert.equal(data(names, `${reverse("0.0.0.0")} PTR`), undefined);
  assert.deepEqual(names.single(parseName("nas.lan"), Type.AAAA).places().map(short), ["lab.hosts:3"]);
});

Deno.test("hosts files add up, and a record overrides them type by type", () => {
  const files = { "a.hosts": "10.0.0.1 x y\nfd00::1 y", "b.hosts": "10.0.0.1 x\n10.0.0.2 x" };
  const names = namesOf(files, { record: ["y A 10.0.0.9"] });
  assert.deepEqual(["x A", "y A", "y AAAA"].map((one) => data(names, one)), [["10.0.0.1", "10.0.0.2"], ["10.0.0.9"], [
    "fd00::1",
  ]]);
});

Deno.test("a bad line of a hosts file is skipped and counted, and the first few are shown", () => {
  const hosts = "10.0.0.256 a\n10.0.0.1\nfe80::1%lo0 b\n10.0.0.2 c d/e\n" + "nonsense\n".repeat(5);
  const { names, faults, warnings, counts } = load({ "lab.hosts": hosts });
  assert.deepEqual([faults, counts.skippedLines, data(names, "c A")], [[], 9, ["10.0.0.2"]]);
  assert.deepEqual(warnings.map(({ place }) => short(place).slice("lab.hosts".length)), [
    ":1",
    ":2",
    ":3",
    ":4",
    ":5",
    "",
  ]);
});

Deno.test("localhost is loopback, and invalid and onion do not exist", () => {
  const special = (question) => ask({ specialName }, "specialName", question);
  assert.deepEqual(special("app.localhost AAAA"), ["NOERROR", "app.localhost. 10800 AAAA ::1"]);
  assert.match(special(`${reverse("127.0.0.1")} PTR`)[1], /PTR localhost\.$/);
  assert.match(special("localhost MX").join(), /^NOERROR,authority localhost. \d+ SOA/);
  for (const name of ["invalid", "x.onion"]) assert.equal(special(`${name} A`)[0], "NXDOMAIN");
  for (const name of ["localhost.test", "x\\005onion", "."]) assert.equal(special(`${name} A`), undefined);
});

Deno.test("private reverse names end exactly at the edges of their ranges", () => {
  const isPrivate = (address) => privateZoneAt(reverseName(parseIp(address))) >= 0;
  const inside =
    "10.0.0.1 172.16.0.0 172.31.9.9 192.168.1.1 127.0.0.2 169.254.1.1 100.64.0.0 100.127.0.1 fc00:: fd12::1 febf::1 ::1";
  const outside =
    "110.0.0.1 172.15.0.1 172.32.0.1 172.116.0.1 192.169.0.1 100.63.0.1 100.128.0.1 8.8.8.10 fec0::1 2001:db8::1 ::2";
  assert.deepEqual(inside.split(" ").filter((address) => !isPrivate(address)), []);
  assert.deepEqual(outside.split(" ").filter(isPrivate), []);
  const names = ["168.192.in-addr.arpa", "b._dns-sd._udp.0.1.168.192.in-addr.arpa", "192.in-addr.arpa", "arpa"];
  assert.deepEqual(names.map((name) => privateZoneAt(parseName(name)) >= 0), [true, true, false, false]);
});
