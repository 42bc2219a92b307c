"""Finds and downloads the files that days lack. It needs no database, so `tecweb fetch` uses it."""
