"""Fetching from archives, and schedules. What `tecweb fetch` imports is free of Django."""
