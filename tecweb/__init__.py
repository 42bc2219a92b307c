"""The tecweb web application and command."""
