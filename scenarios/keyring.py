"""The keys of a run: drawn from its seed, or read from the folder that `gen2 keygen` wrote."""

from functools import cached_property, lru_cache
from pathlib import Path

from backend.trust import Trust, parse_key
from gen2.crypto.entropy import Entropy
from gen2.crypto.rabin import PrivateKey
from gen2.errors import UsageError
from scenarios import keyfiles
from scenarios.issuers import Issuer, SignatureKind
from scenarios.schema.auth import AuthSpec


@lru_cache(maxsize=32)
def _seeded_rabin(seed: int, bits: int, word_bits: int, sparse: bool) -> PrivateKey:
    return PrivateKey.generate(Entropy.from_seed(seed).stream("rabin"), bits, word_bits, sparse)


@lru_cache(maxsize=32)
def _seeded_issuer(seed: int, kind: SignatureKind, role: str) -> Issuer:
    return Issuer.generate(kind, Entropy.from_seed(seed).stream(f"{role} issuer {kind}"))


class Keyring:
    """Makes each key when it is first needed. A folder's reader key and trust are read at once."""

    def __init__(self, seed: int, auth: AuthSpec, folder: Path | None = None) -> None:
        self._seed, self._auth, self._folder = seed, auth, folder
        self._issuers: dict[SignatureKind, Issuer] = {}
        if folder:
            self._check_fit(folder / keyfiles.RABIN)

    @cached_property
    def rabin(self) -> PrivateKey:
        if self._folder:
            return keyfiles.read_rabin(self._folder / keyfiles.RABIN)
        auth = self._auth
        return _seeded_rabin(self._seed, auth.modulus_bits, auth.word_bits, auth.sparse)

    def issuer(self, kind: SignatureKind) -> Issuer:
        if kind not in self._issuers:
            self._issuers[kind] = (
                keyfiles.read_issuer(self._folder, kind)
                if self._folder
                else _seeded_issuer(self._seed, kind, "trusted")
            )
        return self._issuers[kind]

    def stranger(self, kind: SignatureKind) -> Issuer:
        """An issuer that no backend has heard of."""
        return _seeded_issuer(self._seed, kind, "unknown")

    def trust(self, kinds: set[SignatureKind]) -> Trust:
        if self._folder:
            return Trust.load(self._folder / keyfiles.TRUST)
        return Trust(parse_key(self.issuer(kind).public_der) for kind in sorted(kinds))

    def _check_fit(self, path: Path) -> None:
        key = self.rabin.public
        actual = {"modulus_bits": 8 * key.size, "word_bits": key.word_bits, "sparse": key.sparse}
        for name in self._auth.model_fields_set & actual.keys():
            if getattr(self._auth, name) != actual[name]:
                raise UsageError(
                    f"{path}: this key has {name} = {str(actual[name]).lower()}, but the scenario "
                    f"asks otherwise; remove auth.{name}, or make such a key with `gen2 keygen`"
                )
