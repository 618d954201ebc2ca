// Zone text for every type of the table, each line as the library prints it.
import { parseRdata } from "../../lib/wire/text/records.ts";
import { parseType } from "../../lib/wire/records/types.ts";

const hex = (bytes) => "A1".repeat(bytes);
const each = (types, text) => types.split(" ").map((type) => `${type} ${text}`).join("\n");

export const SAMPLES = String.raw`A 192.0.2.1
${each("NS MD MF CNAME MB MG MR PTR NSAP-PTR DNAME", "Host.example.")}
CNAME a\.b\032\255\@.example.
SOA ns.example. first\.last.example. 4294967295 7200 900 1209600 300
WKS 192.0.2.1 6 0 25 80
HINFO "PDP 11" "UNIX"
${each("MINFO RP TALINK", "a.example. b.example.")}
${each("MX AFSDB RT KX LP", "10 mail.example.")}
MX 0 .
${each("TXT SPF NINFO AVC RESINFO WALLET", '"one" "two; (three)"')}
TXT "" "\"\\\000\255"
X25 "311061700956"
ISDN "150862028003217" "004"
NSAP 0x47000580005A00
${each("SIG RRSIG", "A 13 2 3600 20300101000000 20200229235959 12345 example. AQIDBA==")}
${each("KEY DNSKEY CDNSKEY", "257 3 13 AQIDBA==")}
KEY 49152 3 13
RKEY 0 1 7 AQIDBA==
PX 10 a.example. b.example.
GPOS "-32.6882" "116.8652" "10.0"
AAAA 2001:db8::1:0:0:1
AAAA ::ffff:192.0.2.1
LOC 52 22 23.000 N 4 53 32.500 W -2.00m 1.00m 10000.00m 10.00m
NXT next.example. A MX NXT
${each("EID NIMLOC", "12AB")}
SRV 1 2 443 host.example.
ATMA +61200000000
ATMA 39246f000e7c9c
NAPTR 100 10 "u" "E2U+sip" "!^(.*)$!sip:\\1@example!" .
CERT 1 12345 8 AQIDBA==
A6 0 2001:db8::1
A6 65 ::1 prefix.example.
A6 128 prefix.example.
SINK 1 2 3 AQID
SINK 1 0 0
APL 1:192.0.2.0/24 !2:2001:db8::/32 1:0.0.0.0/0
APL
${each("DS CDS TA DLV", `12345 13 2 ${hex(32)}`)}
CDS 0 0 0 00
SSHFP 4 1 ${hex(20)}
IPSECKEY 10 0 2 . AQID
IPSECKEY 10 1 2 192.0.2.1 AQID
IPSECKEY 10 2 2 2001:db8::1 AQID
IPSECKEY 10 3 2 gateway.example. AQID
NSEC next.example. A NULL RRSIG NSEC CAA TYPE65280
${each("DHCID OPENPGPKEY HHIT BRID", "AAEBAgME")}
NSEC3 1 1 12 AABB 2T7B4G4VSA5SMI47K61MV5BV1A22BOJR A RRSIG
NSEC3 1 0 0 - 2T7B4G4VSA5SMI47K61MV5BV1A22BOJR
NSEC3PARAM 1 0 0 -
${each("TLSA SMIMEA", `3 1 1 ${hex(32)}`)}
HIP 2 ${hex(16)} AQIDBA== a.example. b.example.
CSYNC 66 3 A NS AAAA
ZONEMD 2024 1 1 ${hex(48)}
SVCB 0 alias.example.
SVCB 1 . alpn="a\\,b\\\\,h2" dohpath="/q{?dns}" key667="x\210"
HTTPS 1 . mandatory=alpn,port alpn=h2,h3 no-default-alpn port=8443 ipv4hint=192.0.2.1,192.0.2.2 ech=AQID ipv6hint=::1
DSYNC CDS 1 5359 scanner.example.
${each("NID L64", "10 2001:0db8:0000:00ff")}
L32 10 192.0.2.1
EUI48 00-00-5e-00-53-2a
EUI64 00-00-5e-ef-10-00-00-2a
URI 10 1 "https://example/"
CAA 128 issue "ca.example; id=1"
DOA 0 1 2 "text/plain" AQID
DOA 0 1 2 "" -
AMTRELAY 10 0 0 .
AMTRELAY 10 1 1 192.0.2.1
AMTRELAY 10 0 3 relay.example.`.split("\n").map((line) => {
  const [name] = line.split(" ");
  const [type, text] = [parseType(name), line.slice(name.length + 1)];
  return { name, type, text, rdata: parseRdata(type, text) };
});
