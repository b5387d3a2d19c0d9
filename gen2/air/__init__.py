"""Link timing, the virtual clock and the medium."""
