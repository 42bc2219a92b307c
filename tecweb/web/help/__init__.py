"""The manual as pages of the site, and the glossary that other pages link to."""
