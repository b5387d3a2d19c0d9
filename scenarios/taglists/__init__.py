"""Tag lists as people have them: plain lists, readers' exports and spreadsheets."""

from scenarios.taglists.reading import TagList, read_tag_list

__all__ = ["TagList", "read_tag_list"]
