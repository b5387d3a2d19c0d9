"""`[[tags]]`."""

from dataclasses import replace
from typing import Final, Self

from pydantic import model_validator

from scenarios.schema.base import problem
from scenarios.schema.tag_credential import CredentialKeys
from scenarios.schema.tag_hardware import HardwareKeys
from scenarios.schema.tag_identity import IdentityKeys
from scenarios.schema.tag_power import PowerKeys
from scenarios.schema.tag_randomness import RandomnessKeys
from scenarios.schema.tag_suite import SuiteKeys
from tag.chip import Chip
from tag.power.presets import PRESETS

MAX_HUNGRY_TAGS: Final = 500  # each pays for every frame, so none can be left idle


class TagSpec(RandomnessKeys, PowerKeys, HardwareKeys, CredentialKeys, SuiteKeys, IdentityKeys):
    """One tag, or several that differ only in their EPCs."""

    @model_validator(mode="after")
    def _crowd_is_bounded(self) -> Self:
        supply = self.supply()
        if supply and self.distance_m is not None and self.size > MAX_HUNGRY_TAGS:
            least_uw = 1000 * 10 ** (self.build_chip().front_end.sensitivity_dbm / 10)
            if supply.efficiency * least_uw < supply.sleep_uw + supply.radio_uw:
                raise problem(
                    f"{self.size:,} tags that listening can drain are over the limit of "
                    f'{MAX_HUNGRY_TAGS}; use fewer, or preset = "asic"'
                )
        return self

    def build_chip(self) -> Chip:
        """With the preset's sensitivity, unless the scenario gives one."""
        chip, sensitivity = super().build_chip(), PRESETS[self.preset].sensitivity_dbm
        if sensitivity is None or (self.chip and self.chip.sensitivity_dbm is not None):
            return chip
        return replace(chip, front_end=replace(chip.front_end, sensitivity_dbm=sensitivity))
