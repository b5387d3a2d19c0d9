"""Access commands, as a tag in open or secured carries them out."""
