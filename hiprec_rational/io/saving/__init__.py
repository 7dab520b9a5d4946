"""The saved-model format, as in docs/reference/formats.md. Version 1 must open for ever."""
