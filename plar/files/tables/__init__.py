"""The table of text, the words in it, and the options and report of a reading."""
