from processing.formats.file_summary import summary_from_json, summary_to_json

__all__ = ["summary_from_json", "summary_to_json"]
