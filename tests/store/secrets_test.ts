import assert from "node:assert/strict";
import { redactUrl } from "../../lib/base/secrets.ts";

Deno.test("a URL loses its secrets, even when it is malformed", () => {
  for (
    const [text, expected] of [
      ["postgres://ann:secret@db:5432/dns?sslmode=require", "postgres://ann:***@db:5432/dns?sslmode=require"],
      ["redis://:secret@cache", "redis://:***@cache"],
      ["redis://secret@cache", "redis://***@cache"],
      ["postgres://ann:se/c?r@e#t@db/dns", "postgres://ann:***@db/dns"],
      ["postgres:/ann:secret@db", "postgres:/ann:***@db"],
      ["postgres://db/dns?user=ann&password=se&cret", "postgres://db/dns?user=ann&password=***"],
      ["postgres://db/dns?password=se@cret", "postgres://***"],
      ["host=db password=secret", "host=db password=***"],
      ["redis://cache:6379/0", "redis://cache:6379/0"],
      ["/var/lib/a@b.db", "/var/lib/a@b.db"],
    ]
  ) assert.equal(redactUrl(text), expected);
});
