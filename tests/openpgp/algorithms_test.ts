import assert from "node:assert/strict";
import { verifierFor } from "../../src/openpgp/algorithms.ts";
import { Cursor, readPackets } from "../../src/openpgp/packets.ts";
import { readSignature } from "../../src/openpgp/signature.ts";
import { Signer } from "../support/gpg.ts";
import { mutationsOf, noise, outcomeOf } from "../support/packages.ts";
import { testWith } from "../support/programs.ts";

// Altering a whole key changes its id, so that its numbers would never reach the runtime.
for (const name of ["rsa1024", "dsa1024", "nistp256", "nistp521", "ed25519"] as const) {
  testWith(["gpg"], `${name}: mutated numbers verify nothing and crash nothing`, async () => {
    await using signer = await Signer.create(name);
    const material = readPackets(await signer.gpg(["--export"]))[0]!.body.subarray(6);
    const { algorithm, value } = readSignature(readPackets(await signer.sign(""))[0]!.body);
    const signed = { hash: "sha512", message: noise(10), digest: noise(64) };
    const outcomes = new Set<string>();
    const pairs = [
      ...mutationsOf(material, 100).map((mutant) => [mutant, value] as const),
      ...mutationsOf(value, 40).map((mutant) => [material, mutant] as const),
      [material, new Uint8Array(4)] as const,
    ];
    for (const [key, numbers] of pairs) {
      const verify = () => verifierFor(algorithm, key)(signed, new Cursor(numbers));
      outcomes.add(await outcomeOf(() => assert.equal(verify(), false)));
    }
    assert.deepEqual([...outcomes].sort(), ["ok", "openpgp-unreadable"]);
  });
}
