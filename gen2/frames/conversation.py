"""Follows both sides of the air as a bystander does, naming each reply by the command before it."""

from gen2.bits import Bits
from gen2.errors import FrameError
from gen2.frames.codec import decode_reply, try_command
from gen2.frames.commands import Command
from gen2.frames.replies import Reply


class Conversation:
    def __init__(self) -> None:
        self.command: Command | None = None  # the latest, if it could be read

    def follow(self, from_reader: bool, bits: Bits | None) -> Command | Reply | None:
        """The next frame, or None if it cannot be read."""
        if from_reader:
            self.command = try_command(bits or "")
            return self.command
        if bits is None or self.command is None:
            return None
        try:
            return decode_reply(bits, self.command)
        except FrameError:
            return None
