"""Certification paths, from an issuer up to a root authority (RFC 5280, section 6)."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import Final, TypeVar

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509 import verification

from backend.certificates import Material
from gen2.errors import UsageError
from gen2.verification import Decision, Verdict

MAX_PATH: Final = 8  # certificates, with the issuer's and the root's

Extension = TypeVar("Extension", bound=x509.ExtensionType)
Chain = tuple[x509.Certificate, ...]  # the issuer first, the root last

_GOOD = Decision(Verdict.AUTHENTIC)


@dataclass(frozen=True)
class Limit:
    """A moment on one side of which a path does not hold."""

    at: datetime
    file: str


@dataclass(frozen=True)
class Path:
    """One way up from an issuer. All but the dates is settled when the folder is read."""

    files: tuple[str, ...]
    start: Limit
    end: Limit
    stale: Limit | None = None  # when a revocation list on the way is due to be replaced
    fault: Decision | None = None

    def standing(self, now: datetime) -> Decision:
        if self.fault:
            return self.fault
        if now > self.end.at:
            return Decision(Verdict.EXPIRED, f"{self.end.file} expired {_on(self.end)}")
        if now < self.start.at:
            return Decision(Verdict.EXPIRED, f"{self.start.file} starts only {_on(self.start)}")
        if self.stale and now > self.stale.at:
            cause = f"the revocation list {self.stale.file} went out of date {_on(self.stale)}"
            return Decision(Verdict.UNVERIFIED, f"{cause}; put a newer one in the trust folder")
        return _GOOD


def _on(limit: Limit) -> str:
    return f"on {limit.at:%Y-%m-%d at %H:%M:%S} UTC"


def extension(certificate: x509.Certificate, kind: type[Extension]) -> Extension | None:
    try:
        return certificate.extensions.get_extension_for_class(kind).value
    except x509.ExtensionNotFound:
        return None


def is_authority(certificate: x509.Certificate) -> bool:
    constraints = extension(certificate, x509.BasicConstraints)
    return constraints is not None and constraints.ca


def is_only_authority(certificate: x509.Certificate) -> bool:
    """A root, or a CA whose key usage lets it sign nothing but certificates and lists."""
    usage = extension(certificate, x509.KeyUsage)
    restricted = usage is not None and not usage.digital_signature
    return is_authority(certificate) and (restricted or issued_by(certificate, certificate))


def issued_by(child: x509.Certificate, parent: x509.Certificate) -> bool:
    try:
        child.verify_directly_issued_by(parent)
    except (ValueError, TypeError, InvalidSignature, UnsupportedAlgorithm):
        return False
    return True


def lists_for(revocations: x509.CertificateRevocationList, authority: x509.Certificate) -> bool:
    """Whether this authority signed the list, and may do so."""
    usage = extension(authority, x509.KeyUsage)
    if revocations.issuer != authority.subject or (usage and not usage.crl_sign):
        return False
    try:
        return revocations.is_signature_valid(authority.public_key())  # type: ignore[arg-type]
    except (ValueError, TypeError, UnsupportedAlgorithm):
        return False


class Validator:
    """Every self-signed certificate in the material is a root."""

    def __init__(self, material: Material) -> None:
        self._files = material.certificates
        self._named: dict[x509.Name, list[x509.Certificate]] = {}
        for certificate in self._files:
            self._named.setdefault(certificate.subject, []).append(certificate)
        self._revoked: dict[x509.Certificate, dict[int, str]] = {}  # by authority and serial
        self._due: dict[x509.Certificate, list[Limit | None]] = {}
        for revocations, file in material.lists:
            self._take(revocations, file)

    def paths(self, issuer: x509.Certificate) -> list[Path]:
        """At least one, though it may be faulty."""
        found = [self._path(chain, self._fault(chain)) for chain in self._chains((issuer,))]
        orphan = f"no root authority in the trust folder vouches for {self._files[issuer]}"
        return found or [self._path((issuer,), Decision(Verdict.UNKNOWN_SIGNER, orphan))]

    def _take(self, revocations: x509.CertificateRevocationList, file: str) -> None:
        named = self._named.get(revocations.issuer, [])
        authorities = [each for each in named if lists_for(revocations, each)]
        if named and not authorities:
            raise UsageError(
                f"{file}: {self._files[named[0]]} did not sign this revocation list, "
                "or its key usage lacks cRLSign; get the list again, or remove it"
            )
        if any(each.critical for each in revocations.extensions):
            raise UsageError(
                f"{file}: this list has a critical extension, as a partial or delta list does; "
                "use the authority's full list"
            )
        due = revocations.next_update_utc
        serials = {entry.serial_number: file for entry in revocations}
        for authority in authorities:
            self._revoked.setdefault(authority, {}).update(serials)
            self._due.setdefault(authority, []).append(Limit(due, file) if due else None)

    def _chains(self, chain: Chain) -> Iterator[Chain]:
        top = chain[-1]
        if issued_by(top, top):
            yield chain
        elif len(chain) < MAX_PATH:
            for parent in self._named.get(top.issuer, ()):
                if parent not in chain and issued_by(top, parent):
                    yield from self._chains((*chain, parent))

    def _path(self, chain: Chain, fault: Decision | None) -> Path:
        first = min(chain, key=lambda each: each.not_valid_after_utc)
        last = max(chain, key=lambda each: each.not_valid_before_utc)
        dues = []
        for authority in chain[1:]:
            limits = self._due.get(authority, [None])
            if None not in limits:
                dues.append(max(filter(None, limits), key=lambda limit: limit.at))
        return Path(
            tuple(self._files[each] for each in chain),
            Limit(last.not_valid_before_utc, self._files[last]),
            Limit(first.not_valid_after_utc, self._files[first]),
            min(dues, key=lambda limit: limit.at, default=None),
            fault,
        )

    def _fault(self, chain: Chain) -> Decision | None:
        if cause := self._misplaced(chain) or self._refused(chain):
            return Decision(Verdict.UNKNOWN_SIGNER, cause)
        for child, parent in pairwise(chain):
            if file := self._revoked.get(parent, {}).get(child.serial_number):
                return Decision(Verdict.REVOKED, f"{self._files[child]} is revoked by {file}")
        return None

    def _misplaced(self, chain: Chain) -> str | None:
        """The flags. The library's policy leaves key usage to us, and names no file."""
        if len(chain) == 1:
            return f"{self._files[chain[0]]} is self-signed, and no root authority vouches for it"
        usage = extension(chain[0], x509.KeyUsage)
        if usage and not usage.digital_signature:
            return f"the key usage of {self._files[chain[0]]} lacks digitalSignature"
        below = 0
        for authority in chain[1:]:
            file = self._files[authority]
            constraints = extension(authority, x509.BasicConstraints)
            usage = extension(authority, x509.KeyUsage)
            if not constraints or not constraints.ca:
                return f"{file} signed a certificate, but is not a CA"
            key = authority.public_key()
            if isinstance(key, rsa.RSAPublicKey) and key.key_size < 2048:
                return f"{file} has a key of {key.key_size} bits, and a CA needs 2048"
            if usage and not usage.key_cert_sign:
                return f"the key usage of {file} lacks keyCertSign"
            if constraints.path_length is not None and below > constraints.path_length:
                return f"the path length of {file} allows {constraints.path_length} CAs below it"
            below += authority.subject != authority.issuer
        return None

    def _refused(self, chain: Chain) -> str | None:
        """The library's validation: names, constraints, critical extensions, weak algorithms."""
        # It takes version 3 only, and `openssl x509 -req` makes version 1, which has no extensions.
        old = chain[0].version is x509.Version.v1
        if old and _is_weak(chain[0]):
            return f"{self._files[chain[0]]} is signed with a broken hash; use SHA-256"
        leaf, *above = chain[old:]
        start = max(each.not_valid_before_utc for each in chain)
        if start > min(each.not_valid_after_utc for each in chain):
            return None  # never valid, which its dates will say
        anything = verification.ExtensionPolicy.permit_all()
        either = verification.Criticality.AGNOSTIC
        authorities = anything.require_present(x509.BasicConstraints, either, None)
        authorities = authorities.may_be_present(x509.KeyUsage, either, None)
        builder = verification.PolicyBuilder().store(verification.Store([chain[-1]])).time(start)
        builder = builder.extension_policies(ca_policy=authorities, ee_policy=anything)
        try:
            builder.build_client_verifier().verify(leaf, above[:-1])
        except verification.VerificationError as error:
            return f"the path of {self._files[chain[0]]} is refused: {error}"
        return None


def _is_weak(certificate: x509.Certificate) -> bool:
    digest = certificate.signature_hash_algorithm
    return digest is not None and digest.digest_size < 32
