// Starts itself again as a Worker, which stores an answer in Redis and prints the lifetime that it reads back.
import { joinedServer } from "./support.ts";
import { keyOf } from "../support.ts";

if (self.name === "redis") {
  const [url, root] = Deno.args;
  const server = await joinedServer(url, { roots: [root] });
  server.set(keyOf("www.example"));
  console.log(String((await server.get(keyOf("www.example"))).lifetime));
  await server.shared.close();
  self.close();
} else {
  new Worker(import.meta.url, { type: "module", name: "redis" });
}
