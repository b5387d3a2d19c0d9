"""Attackers on the emulated air.

`agents` holds the attackers, which know only `api`. Everything else here is the runner's side:
`specs` has their keys and judges, and `stage` runs them. This module imports nothing, so that
importing an attacker brings in no tag, reader or key.
"""
