"""What both halves of each crypto suite agree on."""
