// Making UDP sockets through libc.
import type { Endpoint } from "../../../config/values/endpoints.ts";
import { isWildcardHost } from "../../../config/values/network.ts";
import { parseIp } from "../../../wire/text/addresses.ts";
import { AF_INET, AF_INET6, type Libc } from "./libc.ts";

const SOCK_DGRAM_NONBLOCK_CLOEXEC = 2 | 0x800 | 0x80000;

// Socket options, each as its level and its name.
type Option = readonly [number, number];
const SO_SNDBUF: Option = [1, 7];
const SO_RCVBUF: Option = [1, 8];
const SO_REUSEPORT: Option = [1, 15];
const IP_PKTINFO: Option = [0, 8];
const IP_MTU_DISCOVER: Option = [0, 10];
export const UDP_SEGMENT: Option = [17, 103];
const IPV6_V6ONLY: Option = [41, 26];
const IPV6_RECVPKTINFO: Option = [41, 49];
/** Sets "don't fragment" and ignores ICMP about the path's MTU, which can be forged (RFC 9715 §3.1). */
const IP_PMTUDISC_PROBE = 3;
/** Ignores that ICMP too, but fragments what is longer than the interface's MTU. */
const IP_PMTUDISC_OMIT = 5;

/** Room for a burst. The kernel lowers it to net.core.rmem_max and wmem_max. */
const LISTENER_BUFFER_SIZE = 4 * 1024 * 1024;

/** A `sockaddr_in` or a `sockaddr_in6`. */
export function socketAddress(libc: Libc, { host, port }: Endpoint): Uint8Array<ArrayBuffer> {
  const [text, zone] = host.split("%");
  const ip = parseIp(text);
  const isIpv4 = ip.length === 4;
  const address = new Uint8Array(isIpv4 ? 16 : 28);
  const view = new DataView(address.buffer);
  view.setUint16(0, isIpv4 ? AF_INET : AF_INET6, true);
  view.setUint16(2, port);
  address.set(ip, isIpv4 ? 4 : 8);
  if (zone) view.setUint32(24, Number(zone) || libc.call.if_nametoindex(new TextEncoder().encode(`${zone}\0`)), true);
  return address;
}

/** A socket that shares its port with those of the other workers, among which the kernel spreads the clients. */
export function bindSocket(libc: Libc, endpoint: Endpoint): number {
  const address = socketAddress(libc, endpoint);
  return withNewSocket(libc, address, (socket) => {
    const set = (option: Option, value: number) => libc.checked(setOption(libc, socket, option, value));
    const isIpv6 = address[0] === AF_INET6;
    set(SO_REUSEPORT, 1);
    set(SO_RCVBUF, LISTENER_BUFFER_SIZE);
    set(SO_SNDBUF, LISTENER_BUFFER_SIZE);
    if (isIpv6) set(IPV6_V6ONLY, 0);
    // An IPv6 socket has IPv4 clients too. Every reply fits IPv6's least MTU.
    set(IP_MTU_DISCOVER, IP_PMTUDISC_PROBE);
    // A wildcard has to learn which address was asked, so as to reply from it.
    if (isWildcardHost(endpoint.host)) set(isIpv6 ? IPV6_RECVPKTINFO : IP_PKTINFO, 1);
    libc.checked(libc.call.bind(socket, address, address.length));
  });
}

/** The kernel gives the socket a random port, and passes it only datagrams from the peer. */
export function connectSocket(libc: Libc, address: Uint8Array<ArrayBuffer>): number {
  return withNewSocket(libc, address, (socket) => libc.checked(libc.call.connect(socket, address, address.length)));
}

/** The address from which a connected socket sends, as text that is good only for comparing. */
export function sourceOf(libc: Libc, socket: number): string {
  const address = new Uint8Array(28);
  libc.call.getsockname(socket, address, Int32Array.of(address.length));
  return address.subarray(4).join();
}

/** A kernel before 4.18 would ignore the request, and send the segments as one datagram. */
export function canSegment(libc: Libc, socket: number): boolean {
  return setOption(libc, socket, UDP_SEGMENT, 0) === 0;
}

/** Lets a socket fragment what is sent meanwhile. */
export function whileFragmenting(libc: Libc, socket: number, send: () => number): number {
  setOption(libc, socket, IP_MTU_DISCOVER, IP_PMTUDISC_OMIT);
  const sent = send();
  setOption(libc, socket, IP_MTU_DISCOVER, IP_PMTUDISC_PROBE);
  return sent;
}

function setOption(libc: Libc, socket: number, [level, name]: Option, value: number): number {
  return libc.call.setsockopt(socket, level, name, Int32Array.of(value), Int32Array.BYTES_PER_ELEMENT);
}

function withNewSocket(libc: Libc, address: Uint8Array, prepare: (socket: number) => void): number {
  const socket = libc.checked(libc.call.socket(address[0], SOCK_DGRAM_NONBLOCK_CLOEXEC, 0));
  try {
    prepare(socket);
    return socket;
  } catch (error) {
    libc.call.close(socket);
    throw error;
  }
}
