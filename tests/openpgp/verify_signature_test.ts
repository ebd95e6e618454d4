import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { verifySignature } from "../../src/openpgp/verify_signature.ts";
import { type KeyAlgorithm, Signer } from "../support/gpg.ts";
import { failure, mutationsOf, outcomeOf } from "../support/packages.ts";
import { testWith } from "../support/programs.ts";
import { armor } from "./forge.ts";

const TEXT = "first line\nsecond line\n";
const IN_2020 = ["--faked-system-time", "20200101T000000!"];
const ALL_HASHES = ["SHA1", "SHA224", "SHA256", "SHA384", "SHA512"];
// gpg uses no hash that is shorter than the key's group.
const HASHES: [KeyAlgorithm, string[]][] = [
  ["rsa2048", ALL_HASHES],
  ["dsa1024", ALL_HASHES],
  ["dsa2048", ALL_HASHES.slice(2)],
  ["nistp256", ALL_HASHES.slice(2)],
  ["nistp384", ALL_HASHES.slice(3)],
  ["nistp521", ALL_HASHES.slice(4)],
  ["ed25519", ALL_HASHES],
];

function verify(signature: Uint8Array, keys: string | string[], text = TEXT) {
  const armoredKeys = [keys].flat();
  return verifySignature({ document: Buffer.from(text), signature, armoredKeys, label: "SUMS" });
}

for (const [algorithm, hashes] of HASHES) {
  testWith(["gpg"], `${algorithm}: verifies each hash, and survives mutation`, async () => {
    await using signer = await Signer.create(algorithm);
    const { publicKey, keyId } = signer;
    for (const hash of hashes) {
      const signature = await signer.sign(TEXT, ["--digest-algo", hash]);
      assert.deepEqual(verify(signature, publicKey), { keyId, warnings: [] }, hash);
      assert.throws(() => verify(signature, publicKey, `${TEXT} `), failure("signature-invalid"));
      signature[signature.length - 1]! ^= 1;
      assert.throws(() => verify(signature, publicKey), failure("signature-invalid"));
    }
    const signature = await signer.sign(TEXT);
    for (const mutant of mutationsOf(signature, 40)) {
      assert.notEqual(await outcomeOf(() => verify(mutant, publicKey, "other")), "ok");
    }
  });
}

for (const algorithm of ["rsa1024", "dsa1024", "nistp256", "ed25519"] as const) {
  testWith(["gpg"], `${algorithm}: no bit or byte of a signature can be flipped`, async () => {
    await using signer = await Signer.create(algorithm);
    const signature = await signer.sign(TEXT);
    verify(signature, signer.publicKey);
    const survivors: string[] = [];
    for (const [at, byte] of signature.entries()) {
      // Past the framing, one bit is much like another to the slower algorithms.
      const bits = algorithm === "ed25519" || at < 56 ? [1, 2, 4, 8, 16, 32, 64, 128] : [];
      for (const mask of [0xff, ...bits]) {
        const outcome = await outcomeOf(() =>
          verify(signature.with(at, byte ^ mask), signer.publicKey)
        );
        if (outcome === "ok") survivors.push(`byte ${at}, mask ${mask}`);
      }
    }
    assert.deepEqual(survivors, []);
  });
}

testWith(["gpg"], "a mutated key gives the true signer or a Failure", async () => {
  await using signer = await Signer.create();
  await signer.addSubkey("ed25519");
  const signature = await signer.sign(TEXT);
  const binary = mutationsOf(await signer.gpg(["--export"]), 600).map((bytes) => armor(bytes));
  const armored = mutationsOf(Buffer.from(signer.publicKey), 200)
    .map((bytes) => Buffer.from(bytes).toString());
  const outcomes = new Set<string>();
  for (const key of [...binary, ...armored]) {
    outcomes.add(await outcomeOf(() => assert.equal(verify(signature, key).keyId, signer.keyId)));
  }
  for (const code of ["key-invalid", "key-unreadable", "signature-unknown-key"]) {
    assert.ok(outcomes.has(code), code);
  }
});

testWith(["gpg"], "only text mode lets line ends differ", async () => {
  await using signer = await Signer.create();
  const crlf = TEXT.replaceAll("\n", "\r\n");
  const [text, binary] = [await signer.sign(TEXT, ["--textmode"]), await signer.sign(TEXT)];
  for (const document of [TEXT, crlf]) {
    assert.equal(verify(text, signer.publicKey, document).keyId, signer.keyId);
  }
  assert.throws(() => verify(binary, signer.publicKey, crlf), failure("signature-invalid"));
});

testWith(["gpg"], "finds the signer among several keys, blocks and signatures", async () => {
  await using signer = await Signer.create();
  await using other = await Signer.create();
  const signature = await signer.sign(TEXT);
  const { publicKey } = signer;
  const layouts = [
    ["not a key", other.publicKey, publicKey],
    `notes\n${other.publicKey}\n${publicKey}`,
    armor(await other.gpg(["--export"]), await signer.gpg(["--export"])),
    publicKey.replace("\n", "\nComment: https://example.com\n").replaceAll("\n", "\r\n  "),
  ];
  for (const keys of layouts) assert.equal(verify(signature, keys).keyId, signer.keyId);
  const both = Buffer.concat([await other.sign(TEXT), signature]);
  assert.equal(verify(both, publicKey).keyId, signer.keyId);

  const names = new RegExp(`by key ${signer.keyId}.*${other.keyId}`);
  assert.throws(() => verify(signature, other.publicKey), failure("signature-unknown-key", names));
  assert.throws(() => verify(signature, []), failure("signature-unknown-key", /none/));
  assert.throws(() => verify(signature, publicKey.slice(0, 99)), failure("key-unreadable", /END/));
});

testWith(["gpg"], "a subkey signs for its primary key until it is revoked", async () => {
  await using signer = await Signer.create("rsa2048", { usage: "cert" });
  await signer.addSubkey("nistp256");
  await signer.addSubkey("cv25519", { usage: "encr" });
  const signature = await signer.sign(TEXT);
  assert.deepEqual(verify(signature, signer.publicKey), { keyId: signer.keyId, warnings: [] });
  await signer.edit(["key 1", "revkey", "y", "0", "", "y"]);
  assert.throws(() => verify(signature, signer.publicKey), failure("key-revoked", /subkey/));
});

testWith(["gpg"], "a revoked key is rejected, with its subkeys and its older copies", async () => {
  await using signer = await Signer.create();
  const byPrimary = await signer.sign(TEXT);
  await signer.addSubkey("ed25519");
  const bySubkey = await signer.sign(TEXT);
  const before = signer.publicKey;
  await signer.revoke();
  for (const signature of [byPrimary, bySubkey]) {
    assert.throws(() => verify(signature, [before, signer.publicKey]), failure("key-revoked"));
  }
});

testWith(["gpg"], "expired keys and subkeys pass with a warning, until extended", async () => {
  await using signer = await Signer.create("ed25519", { expires: "1d", args: IN_2020 });
  const subkey = await signer.addSubkey("ed25519", { expires: "2d", args: IN_2020 });
  const signature = await signer.sign(TEXT, IN_2020);
  const messages = () => verify(signature, signer.publicKey).warnings.map((one) => one.message);
  const key = `key ${signer.keyId}, which expired on`;
  const subkeyWarning = `SUMS is signed with subkey ${subkey.slice(-16)} of ${key} 2020-01-03`;
  assert.deepEqual(messages(), [`SUMS is signed with ${key} 2020-01-02`, subkeyWarning]);
  await signer.edit(["expire", "0"]);
  assert.deepEqual(messages(), [subkeyWarning]);
});

testWith(["gpg"], "a signature counts only within its own lifetime", async () => {
  await using signer = await Signer.create("ed25519", { args: IN_2020 });
  const signature = await signer.sign(TEXT, [...IN_2020, "--default-sig-expire", "1d"]);
  const signed = { document: Buffer.from(TEXT), signature, armoredKeys: [signer.publicKey] };
  const at = (time: string) => verifySignature({ ...signed, label: "SUMS", now: new Date(time) });
  assert.equal(at("2020-01-01T12:00Z").keyId, signer.keyId);
  assert.throws(() => at("2020-01-02T12:00Z"), failure("signature-expired", /2020-01-02/));
  assert.throws(() => at("2019-12-31T12:00Z"), failure("signature-in-future"));
});

testWith(["gpg"], "names what it will not take", async () => {
  await using signer = await Signer.create("rsa1024");
  const noted = await signer.sign(TEXT, ["--sig-notation", "a@example.com=1"]);
  assert.equal(verify(noted, signer.publicKey).keyId, signer.keyId);
  const cases: [Uint8Array, string, RegExp][] = [
    [await signer.sign(TEXT, ["--sig-notation", "!a@example.com=1"]), "unsupported", /critical/],
    [await signer.sign(TEXT, ["--digest-algo", "RIPEMD160"]), "unsupported", /hash algorithm 3/],
    [await signer.sign(TEXT, ["--armor"]), "unreadable", /armored/],
    [await signer.gpg(["-z", "0", "--sign"], TEXT), "unreadable", /not a detached/],
    [Buffer.from("<html>"), "unreadable", /not OpenPGP/],
    [new Uint8Array(), "unreadable", /empty/],
  ];
  for (const [signature, code, message] of cases) {
    assert.throws(() => verify(signature, signer.publicKey), failure(`signature-${code}`, message));
  }
  await using exotic = await Signer.create("brainpoolP256r1" as KeyAlgorithm);
  const signature = await exotic.sign(TEXT);
  assert.throws(() => verify(signature, exotic.publicKey), failure("key-unreadable", /curve/));
});
