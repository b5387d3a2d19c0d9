"""Both halves of classic Rabin, from a scenario's settings."""

from functools import partial

from gen2.suites.schemes import RABIN
from scenarios.suites import ramon

tag_half = partial(ramon.tag_half, scheme=RABIN)
reader_half = partial(ramon.reader_half, scheme=RABIN)
