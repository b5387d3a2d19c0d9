"""Tag lists as people have them: plain lists, readers' exports and spreadsheets."""

from scenarios.taglists.reading import Row, TagList, read_tag_list

__all__ = ["Row", "TagList", "read_tag_list"]
