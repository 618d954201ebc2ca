// The least that a server on `Deno.listenDatagram` can do: each query goes back, marked as a response.
const socket = Deno.listenDatagram({ transport: "udp", hostname: "127.0.0.1", port: Number(Deno.args[0]) });
const buffer = new Uint8Array(4096);
for (;;) {
  const [message, sender] = await socket.receive(buffer);
  message[2] |= 0x80;
  await socket.send(message, sender);
}
