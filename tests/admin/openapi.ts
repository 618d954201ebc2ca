// Holds a response against docs/openapi.json.
import assert from "node:assert/strict";
import openapi from "../../docs/openapi.json" with { type: "json" };

export function resolved(node) {
  return node?.$ref ? node.$ref.split("/").slice(1).reduce((parent, key) => parent[key], openapi) : node;
}

function assertShape(value, reference, place) {
  const { type: types, items, properties, required = [], additionalProperties } = resolved(reference);
  if (value === null && types.includes("null")) return;
  const [type] = [types].flat();
  const actual = Array.isArray(value) ? "array" : Number.isInteger(value) && type === "integer" ? type : typeof value;
  assert.equal(actual, type, place);
  if (type === "array") value.forEach((item) => assertShape(item, items, `${place}[]`));
  if (type !== "object") return;
  for (const key of required) assert.ok(key in value, `${place}.${key} is missing`);
  for (const [key, inner] of Object.entries(value)) {
    const schema = properties?.[key] ?? additionalProperties;
    assert.notEqual(schema, false, `${place}.${key} is not described`);
    if (schema) assertShape(inner, schema, `${place}.${key}`);
  }
}

export function assertDescribed(line, { status, json }) {
  const [method, target] = line.split(" ");
  const path = target.split("?")[0].replace(/(?<=records\/).*/, "{name}/{type}").replace(/(?<=rules\/).*/, "{name}");
  const { responses } = openapi.paths[path][method.toLowerCase()];
  const response = resolved(responses[status] ?? (status >= 400 ? responses.default : undefined));
  assert.ok(response, `${line} gave ${status}`);
  const schema = response.content?.["application/json"]?.schema;
  if (schema || json) assertShape(json, schema, line);
}
