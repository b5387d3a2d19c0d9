"""The two signature algorithms of a credential."""

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa, utils
from cryptography.hazmat.primitives.asymmetric.types import CertificatePublicKeyTypes

from gen2.verification import Algorithm

IssuerKey = ec.EllipticCurvePublicKey | rsa.RSAPublicKey

RSA_BITS = range(1024, 8193)  # a longer signature outgrows a tag's 16 blocks
SUPPORTED = "ECDSA P-256, or RSA of 1024 to 8192 bits"

_SHA256, _PKCS1 = hashes.SHA256(), padding.PKCS1v15()
_ECDSA = ec.ECDSA(_SHA256)


def algorithm_of(key: object) -> Algorithm | None:
    """None for a public key that cannot be an issuer's."""
    if isinstance(key, rsa.RSAPublicKey) and key.key_size in RSA_BITS:
        return Algorithm.RSA_PKCS1_V15
    if isinstance(key, ec.EllipticCurvePublicKey) and isinstance(key.curve, ec.SECP256R1):
        return Algorithm.ECDSA_P256
    return None


def kind_of(key: IssuerKey) -> str:
    return f"rsa-{key.key_size}" if isinstance(key, rsa.RSAPublicKey) else "ecdsa-p256"


def public_der(key: CertificatePublicKeyTypes) -> bytes:
    """The SubjectPublicKeyInfo, from which a key id comes."""
    return key.public_bytes(
        serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo
    )


def signed_by(key: IssuerKey, message: bytes, signature: bytes) -> bool:
    try:
        if isinstance(key, rsa.RSAPublicKey):
            key.verify(signature, message, _PKCS1, _SHA256)
        elif len(signature) == 64:
            r, s = int.from_bytes(signature[:32]), int.from_bytes(signature[32:])
            key.verify(utils.encode_dss_signature(r, s), message, _ECDSA)
        else:
            return False
    except InvalidSignature:
        return False
    return True
