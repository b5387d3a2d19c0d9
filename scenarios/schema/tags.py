"""`[[tags]]`."""

from scenarios.schema.tag_credential import CredentialKeys
from scenarios.schema.tag_hardware import HardwareKeys
from scenarios.schema.tag_identity import IdentityKeys
from scenarios.schema.tag_power import PowerKeys
from scenarios.schema.tag_randomness import RandomnessKeys
from scenarios.schema.tag_suite import SuiteKeys


class TagSpec(RandomnessKeys, PowerKeys, HardwareKeys, CredentialKeys, SuiteKeys, IdentityKeys):
    """One tag, or several that differ only in their EPCs."""
