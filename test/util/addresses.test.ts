import { expect, test } from "vitest";
import { formatAddress, isLocalhostSubdomain, isLoopback, parseAddress } from "../../src/util/addresses.js";

test.each([
  ...["localhost", "LocalHost", "localhost.", "127.0.0.1", "127.255.0.9"],
  ...["::1", "[::1]", "0:0:0:0:0:0:0:1", "::ffff:127.0.0.1", "::FFFF:127.0.0.1", "[::ffff:7f00:1]"],
])("%s is loopback", (host) => expect(isLoopback(host)).toBe(true));

test.each([
  ...[undefined, "", "0.0.0.0", "128.0.0.1", "127.0.0.999", "127.0.0.1.example.com", "notlocalhost"],
  ...["::", "::2", "[::1", "::ffff:10.0.0.1", "::ffff:8000:1", "localhost.example.com", "catalog.localhost"],
])("%s is not loopback", (host) => expect(isLoopback(host)).toBe(false));

test("only names that end in .localhost are its subdomains", () => {
  const hosts = ["a.localhost", "a.b.LOCALHOST.", "localhost", "alocalhost", "a.localhost.example.com"];
  expect(hosts.filter(isLocalhostSubdomain)).toEqual(["a.localhost", "a.b.LOCALHOST."]);
});

test.each([
  { text: "127.0.0.1:7400", host: "127.0.0.1", port: 7400 },
  { text: "[::1]:0", host: "::1", port: 0 },
  { text: "registry:65535", host: "registry", port: 65_535 },
])("$text is read, and printed the same", ({ text, host, port }) => {
  expect(parseAddress(text)).toEqual({ host, port });
  expect(formatAddress({ host, port })).toBe(text);
});

test.each(["7400", ":7400"])("%s needs a default host", (text) => {
  expect(parseAddress(text)).toBeUndefined();
  expect(parseAddress(text, "0.0.0.0")).toEqual({ host: "0.0.0.0", port: 7400 });
});

test.each(["", "host", "host:65536", "::1:80", "http://host:80"])("%j is no address", (text) => {
  expect(parseAddress(text, "0.0.0.0")).toBeUndefined();
});
