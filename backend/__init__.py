"""The service that verifies SIG(UII), and its clients."""
