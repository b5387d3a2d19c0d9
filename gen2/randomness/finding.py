"""What a test can conclude."""

from enum import StrEnum


class Finding(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    NOT_APPLICABLE = "not applicable"

    @classmethod
    def of(cls, passed: object) -> "Finding":
        return cls.PASS if passed else cls.FAIL
