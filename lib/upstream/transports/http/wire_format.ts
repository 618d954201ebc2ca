// DNS over HTTPS: the message itself is the body (RFC 8484 §4).
import { setU16 } from "../../../wire/bytes.ts";
import { shown } from "../../../wire/errors.ts";
import { ID_AT, MAX_MESSAGE_SIZE } from "../../../wire/header.ts";
import { padded } from "../padding.ts";
import type { Format } from "./service.ts";

const MEDIA_TYPE = "application/dns-message";

export const wireFormat: Format = {
  maxBodySize: MAX_MESSAGE_SIZE,

  // A POST keeps the name out of the URL, and so out of access logs.
  request(url, query) {
    setU16(query, ID_AT, 0);
    const body = padded(query);
    const headers = { "accept": MEDIA_TYPE, "content-type": MEDIA_TYPE, "content-length": String(body.length) };
    return { method: "POST", path: url.pathname + url.search, headers, body };
  },

  reply(_query, body, mediaType) {
    if (mediaType !== MEDIA_TYPE) throw new Error(`its response is of type ${shown(mediaType)}, not ${MEDIA_TYPE}`);
    return body;
  },
};
