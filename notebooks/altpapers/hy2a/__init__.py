"""The HY-2 paper beside HY-2A's own measured wave heights."""
