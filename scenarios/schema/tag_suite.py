"""The keys of `[[tags]]` for its crypto suite."""

from typing import Annotated

from pydantic import Field

from gen2.suites.blocks import MAX_BLOCKS
from scenarios.schema.auth import AesKey
from scenarios.schema.base import Model, one_of, whole
from scenarios.suites import SUITES


class SuiteKeys(Model):
    suite: Annotated[str, one_of(["none", *SUITES])] = "none"
    rabin_blocks: Annotated[int, whole(1, MAX_BLOCKS)] = 1
    stuck_rnd2: bool = False
    aes_key: AesKey | None = Field(default=None, repr=False)
