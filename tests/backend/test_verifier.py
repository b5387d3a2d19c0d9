import asyncio
from dataclasses import replace

import pytest

from backend.trust import Trust, parse_key
from backend.verifier import LocalBackend, Verifier
from gen2.crypto.entropy import Entropy
from gen2.verification import Credential, key_id
from scenarios.issuers import Issuer
from tests.support.data import vectors


def verdict(public_der, credential):
    backend = LocalBackend(Verifier(Trust([parse_key(public_der)])))
    return asyncio.run(backend.verify("reader", "ramon", credential)).verdict


def test_the_suite_vectors_signatures():
    for vector in vectors("suite-vectors.json")["ramon"]:
        uii, der, signature = (
            bytes.fromhex(vector[name]) for name in ("uii", "issuer_public_key_der", "signature")
        )
        genuine = Credential(uii, 1 if len(signature) == 64 else 2, key_id(der), signature)
        assert genuine.key_id.hex() in vector["blocks"][0]["body"]
        assert verdict(der, genuine) == "authentic"
        for change, expected in (
            ({"uii": uii[::-1]}, "bad-signature"),
            ({"signature": signature[:-1]}, "bad-signature"),
            ({"signature": bytes(len(signature))}, "bad-signature"),
            ({"key_id": bytes(4)}, "unknown-signer"),
            ({"algorithm": 3 - genuine.algorithm}, "unknown-signer"),
            ({"algorithm": 0}, "unknown-signer"),
        ):
            assert verdict(der, replace(genuine, **change)) == expected


@pytest.mark.parametrize(("length", "expected"), [(62, "authentic"), (64, "bad-signature")])
def test_something_else_that_the_issuer_signed_cannot_pass_as_a_uii(length, expected):
    issuer = Issuer.generate("ecdsa-p256", Entropy(b"issuer"))
    assert verdict(issuer.public_der, issuer.certify(bytes(length))) == expected
