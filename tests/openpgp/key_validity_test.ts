import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { verifySignature } from "../../src/openpgp/verify_signature.ts";
import { failure } from "../support/packages.ts";
import { armor, type Claims, CREATED, ForgedKey, packet, subpacket, uint } from "./forge.ts";

const document = Buffer.from("sums");
const [primary, subkey, stranger] = [new ForgedKey(), new ForgedKey(), new ForgedKey()];
const KEY = packet(6, primary.body);
const BOTH = [primary.framed, subkey.framed];
const SIGNS = subpacket(27, Buffer.of(0x02));
const CERTIFIES = subpacket(27, Buffer.of(0x01));
const USER = primary.userId("me", { signed: [SIGNS] });
const LAPSED = subpacket(3, uint(4, 60));
const BACK = subpacket(32, subkey.sign(0x19, BOTH));

function verify(signer: ForgedKey, ...packets: Uint8Array[]) {
  const signature = packet(2, signer.sign(0, [document]));
  return verifySignature({ document, signature, armoredKeys: [armor(...packets)], label: "sums" });
}

function bound(claims: Claims, by = primary): Buffer {
  return Buffer.concat([packet(14, subkey.body), packet(2, by.sign(0x18, BOTH, claims))]);
}

Deno.test("a primary key needs a valid self-signature that lets it sign", () => {
  assert.deepEqual(verify(primary, KEY, USER), { keyId: primary.id, warnings: [] });
  const cases: [Uint8Array, RegExp][] = [
    [packet(13, Buffer.from("me")), /no valid self-signature/],
    [stranger.userId("me"), /no valid self-signature/],
    [Buffer.from(USER).fill("x", 6, 7), /no valid self-signature/],
    [primary.userId("me", { signed: [subpacket(0x80 | 101, uint(1, 0))] }), /no valid self/],
    [primary.userId("me", { signed: [LAPSED] }), /expired self-signatures/],
    [primary.userId("me"), /not meant for signing/],
    [primary.userId("me", { signed: [CERTIFIES] }), /not meant for signing/],
    [primary.userId("me", { signed: [CERTIFIES], unsigned: [SIGNS] }), /not meant for signing/],
  ];
  for (const [user, message] of cases) {
    assert.throws(() => verify(primary, KEY, user), failure("key-invalid", message));
  }
});

Deno.test("the newest self-signature counts, and the primary user id before others", () => {
  const old = primary.userId("me", { signed: [SIGNS] });
  const renewed = primary.userId("me", { signed: [CERTIFIES], created: CREATED + 1 });
  assert.throws(() => verify(primary, KEY, renewed, old), failure("key-invalid"));
  const main = primary.userId("main", { signed: [SIGNS, subpacket(25, uint(1, 1))] });
  assert.equal(verify(primary, KEY, renewed, main).keyId, primary.id);
});

Deno.test("a direct signature supplies what the self-signature leaves out", () => {
  const direct = packet(2, primary.sign(0x1f, [primary.framed], { signed: [SIGNS] }));
  assert.equal(verify(primary, KEY, direct, primary.userId("me")).keyId, primary.id);
});

Deno.test("a key is revoked with its last user id", () => {
  const revoked = primary.userId("me", {}, 0x30);
  assert.throws(() => verify(primary, KEY, revoked, USER), failure("key-revoked", /user ids/));
  assert.equal(
    verify(primary, KEY, USER, revoked, primary.userId("new", { signed: [SIGNS] })).keyId,
    primary.id,
  );
});

Deno.test("only the key itself can revoke it, wherever the revocation stands", () => {
  const revocation = (by: ForgedKey) => by.sign(0x20, [primary.framed]);
  assert.equal(verify(primary, KEY, packet(2, revocation(stranger)), USER).keyId, primary.id);
  const unknownHash = revocation(primary).fill(3, 3, 4);
  for (const body of [revocation(primary), unknownHash]) {
    assert.throws(() => verify(primary, KEY, USER, packet(2, body)), failure("key-revoked"));
  }
});

Deno.test("a subkey needs a binding, a back signature and the signing flag", () => {
  assert.equal(verify(subkey, KEY, USER, bound({ signed: [SIGNS, BACK] })).keyId, primary.id);
  const backFor = (by: ForgedKey, type: number, parts: Buffer[]) =>
    bound({ signed: [SIGNS], unsigned: [subpacket(32, by.sign(type, parts))] });
  const cases: [Uint8Array, RegExp][] = [
    [packet(14, subkey.body), /no valid binding/],
    [bound({ signed: [SIGNS, BACK] }, stranger), /no valid binding/],
    [bound({ signed: [SIGNS] }), /no valid back signature/],
    [backFor(primary, 0x19, BOTH), /no valid back signature/],
    [backFor(subkey, 0x00, BOTH), /no valid back signature/],
    [backFor(subkey, 0x19, [stranger.framed, subkey.framed]), /no valid back signature/],
    [bound({ signed: [CERTIFIES, BACK] }), /not meant for signing/],
    [bound({ signed: [SIGNS, BACK, LAPSED] }), /expired binding/],
  ];
  for (const [packets, message] of cases) {
    assert.throws(() => verify(subkey, KEY, USER, packets), failure("key-invalid", message));
  }
});

Deno.test("a key that claims another's subkey neither gets the credit nor blocks it", () => {
  const binding = stranger.sign(0x18, [stranger.framed, subkey.framed], { signed: [SIGNS, BACK] });
  const thief = [packet(6, stranger.body), stranger.userId("x"), packet(14, subkey.body)];
  const owner = [KEY, USER, bound({ signed: [SIGNS, BACK] })];
  assert.equal(verify(subkey, ...thief, packet(2, binding), ...owner).keyId, primary.id);
});

Deno.test("keys and certifications of other versions are passed over", () => {
  const future = packet(6, Buffer.of(6, 1, 2, 3));
  assert.equal(verify(primary, future, KEY, USER, packet(2, Buffer.of(3))).keyId, primary.id);
  assert.throws(() => verify(primary, future), failure("key-unreadable", /version 6/));
});

Deno.test("a signature over a key is not one over a document", () => {
  const signature = packet(2, primary.sign(0x1f, [document]));
  const signed = { document, signature, armoredKeys: [armor(KEY, USER)], label: "sums" };
  assert.throws(() => verifySignature(signed), failure("signature-unsupported", /not a signature/));
});

Deno.test("allowExpired turns expired self-signatures into warnings, and forgives nothing else", () => {
  const lenient = (signer: ForgedKey, ...packets: Uint8Array[]) => {
    const signature = packet(2, signer.sign(0, [document]));
    const armoredKeys = [armor(KEY, ...packets)];
    return verifySignature({ document, signature, armoredKeys, label: "sums", allowExpired: true })
      .warnings.map(({ message }) => message).join();
  };
  const lapsed = primary.userId("me", { signed: [SIGNS, LAPSED] });
  assert.match(lenient(primary, lapsed), /expired self-signatures/);
  assert.match(lenient(subkey, USER, bound({ signed: [SIGNS, BACK, LAPSED] })), /expired binding/);
  const revocation = packet(2, primary.sign(0x20, [primary.framed]));
  assert.throws(() => lenient(primary, lapsed, revocation), failure("key-revoked"));
  assert.throws(
    () => lenient(subkey, USER, bound({ signed: [SIGNS, LAPSED] })),
    failure("key-invalid"),
  );
});
