"""The hardware that an attacker borrows. It works on the air, and knows no more than the air."""
