"""The tag's half of the Montgomery-Rabin suite, and by its recipe of classic Rabin and WIPR."""

from gen2.crypto.entropy import Entropy
from tag.processor import Processor
from tag.suites.chained import Chained
from tag.suites.encryption import Encryption, Recipe


class Ramon(Chained):
    PRIVATE = True

    def __init__(self, recipe: Recipe, entropy: Entropy, processor: Processor) -> None:
        super().__init__(recipe.scheme.csi, recipe.shape.block_bytes, processor)
        self._recipe, self._entropy = recipe, entropy

    def _new_exchange(self, overlap: bool) -> Encryption:
        return Encryption(self._recipe, self._entropy, self._processor, overlap)
